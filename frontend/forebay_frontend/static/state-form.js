// The forms for a system's state and its standing settings.
import { documentOf, editableLists, onSubmit, send } from "./forms.js";

const [state, replanning] = ["#state", "#replanning"].map((id) => document.querySelector(id));
const system = `/systems/${state.dataset.system}`;
const saved = replanning.querySelector("[role=status]");

// Settings that were made through the API, and have no field here, are kept.
const others = JSON.parse(replanning.querySelector("[data-others]").dataset.others);
for (const part of replanning.querySelectorAll('[data-key="settings"] [data-key]')) delete others[part.dataset.key];

editableLists(state);
onSubmit(state, async (button, key) => {
  await send(`/api/v1${system}/state`, documentOf(state), { method: "PUT", key });
  location.assign(button?.value === "plan" ? `/runs/${(await send(`/api/v1${system}/replan`, null, { key: `${key}-plan` })).id}` : system);
});

replanning.addEventListener("input", () => (saved.textContent = "Not saved yet."));
onSubmit(replanning, async () => {
  const given = documentOf(replanning);
  await send(`/api/v1${system}/replanning`, { ...given, settings: { ...others, ...given.settings } }, { method: "PUT" });
  saved.textContent = "Saved.";
});
