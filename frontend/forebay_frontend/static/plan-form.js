// The form that takes a forecast, shows what was understood of it, and starts a run.
import { Refusal, documentOf, editableLists, listFaults, live, newKey, onSubmit, send } from "./forms.js";

const form = document.querySelector("#plan");
const [section, preview] = ["#forecast", "#preview"].map((id) => form.querySelector(id));
const system_id = Number(form.dataset.system);
const source = () => form.elements.source.value;

/** The body that submits the forecast, or null if none is given yet. With `replan`, it may start a plan itself. */
function submission(replan = false) {
  const fields = { system_id, replan, ...documentOf(section) };
  if (source() === "wave") return { name: "Synthetic wave", ...fields };
  const pasted = form.querySelector("#pasted").value;
  const file = source() === "file" ? form.querySelector("#file").files[0] : pasted.trim() && new File([pasted], "Pasted cells");
  if (!file) return null;
  const body = new FormData();
  for (const [name, value] of Object.entries({ ...fields, file })) body.append(name, value);
  return body;
}

const showPreview = live(
  () => {
    if (source() === "stored") return send(`/forecasts/${form.querySelector("#stored").value}/preview`, null, { method: "GET" });
    return submission() ? send("/forecasts/preview", submission()) : "";
  },
  (html) => {
    replaceCharts(preview, html);
    if (preview.querySelector("[data-members]")) form.querySelector("#ensemble").open = true;
  },
  (faults) => {
    preview.replaceChildren(Object.assign(document.createElement("div"), { className: "faults" }));
    listFaults(form, preview.firstChild, faults);
  },
);

// A forecast is stored once, however often the settings are refused.
let forecastKey = newKey();
section.addEventListener("input", () => {
  forecastKey = newKey();
  showPreview();
});

async function storeForecast(replan) {
  if (source() === "stored") return Number(form.querySelector("#stored").value);
  if (!submission()) throw new Refusal([{ where: "", message: "Give a forecast: choose a file, or paste its cells." }]);
  return (await send("/api/v1/forecasts", submission(replan), { key: forecastKey + replan })).id;
}

editableLists(form);
onSubmit(form, async (button, key) => {
  const forecast_id = await storeForecast(button?.value === "store");
  if (button?.value === "store") return location.assign(`/systems/${system_id}`);
  const settings = { initial_storage: {}, ...documentOf(form.querySelector("#settings")) };
  const run = await send("/api/v1/runs", { kind: "flood", system_id, forecast_id, settings }, { key });
  location.assign(`/runs/${run.id}`);
});

addEventListener("pageshow", showPreview);
