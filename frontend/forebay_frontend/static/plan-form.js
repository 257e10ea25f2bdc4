// The form that takes a forecast, shows what was understood of it, and starts a run.
import { Refusal, documentOf, editableLists, listFaults, live, newKey, onSubmit, send } from "./forms.js";
import { startRun } from "./studies.js";

const form = document.querySelector("#plan");
const [section, preview] = ["#forecast", "#preview"].map((id) => form.querySelector(id));
const system_id = Number(form.dataset.system);
const source = () => form.elements.source.value;

let columns = null; // By column its place, once somebody has chosen. Until then the names decide.

/** The body that submits the forecast, or null if none is given yet. With `replan`, it may start a plan itself. */
function submission(replan = false) {
  const fields = { system_id, replan, ...documentOf(section) };
  if (source() === "wave") return { name: "Synthetic wave", ...fields };
  const pasted = form.querySelector("#pasted").value;
  const file = source() === "file" ? form.querySelector("#file").files[0] : pasted.trim() && new File([pasted], "Pasted cells");
  if (!file) return null;
  const body = new FormData();
  for (const [name, value] of Object.entries({ ...fields, file })) body.append(name, value);
  if (columns) body.append("columns", JSON.stringify(columns));
  return body;
}

/** For a file that was just given: the choices made for the last one from its source, in place of any others recalled. */
async function recall() {
  const [body, note] = [submission(), form.querySelector("#recalled")];
  if (!(body instanceof FormData)) return;
  const { columns: places, ...choices } = await send("/forecasts/recall", body);
  for (const field of form.querySelectorAll("#reading [data-key]")) {
    const [control, choice] = [field.querySelector("input, select"), choices[field.dataset.key]];
    if (touched.has(control)) continue;
    if (choice !== undefined || recalled.has(control)) control.value = choice ?? "";
    recalled[choice === undefined ? "delete" : "add"](control);
    if (choice !== undefined) field.closest("details")?.setAttribute("open", "");
  }
  columns = places ?? null;
  note.hidden = !places && !recalled.size;
}

const [recalled, touched] = [new Set(), new Set()]; // What was set by hand stays.
let recalling = false;
let recalls = Promise.resolve();

/** Nothing is previewed or stored before the choices for a new file are in the form. */
function ready() {
  if (recalling) recalls = recall().catch(() => {}); // The preview says what is wrong with the file.
  recalling = false;
  return recalls;
}

function chooseColumns() {
  const chosen = [...preview.querySelectorAll("[data-column]")].map(({ dataset, value }) => [dataset.column, value === "?" ? null : value || null]);
  columns = Object.fromEntries(chosen);
}

const showPreview = live(
  async () => {
    await ready();
    if (source() === "stored") return send(`/forecasts/${form.querySelector("#stored").value}/preview`, null, { method: "GET" });
    return submission() ? send("/forecasts/preview", submission()) : "";
  },
  (html) => {
    const [focused, scrolled] = [document.activeElement.id, preview.querySelector(".matching")?.scrollTop];
    replaceCharts(preview, html);
    preview.querySelector(".matching")?.scrollTo(0, scrolled ?? 0);
    if (focused.startsWith("column-")) document.getElementById(focused)?.focus({ preventScroll: true });
    if (preview.querySelector("[data-members]")) form.querySelector("#ensemble").open = true;
  },
  (faults) => {
    preview.replaceChildren(Object.assign(document.createElement("div"), { className: "faults" }));
    listFaults(form, preview.firstChild, faults);
  },
);

// A forecast is stored once, however often the settings are refused.
let forecastKey = newKey();
section.addEventListener("input", ({ target }) => {
  forecastKey = newKey();
  recalled.delete(target);
  touched.add(target);
  if (target.matches("[data-column], [data-leave-out]")) chooseColumns();
  if (target.matches("#file, #pasted, [name=source], [data-key=sheet] input")) [columns, recalling] = [null, true];
  showPreview();
});
preview.addEventListener("click", ({ target }) => {
  if ("leaveOut" in target.dataset) target.dispatchEvent(new Event("input", { bubbles: true }));
});

async function storeForecast(replan) {
  await ready();
  if (source() === "stored") return Number(form.querySelector("#stored").value);
  if (!submission()) throw new Refusal([{ where: "", message: "Give a forecast: choose a file, or paste its cells." }]);
  return (await send("/api/v1/forecasts", submission(replan), { key: forecastKey + replan })).id;
}

editableLists(form);
onSubmit(form, async (button, key) => {
  const forecast_id = await storeForecast(button?.value === "store");
  if (button?.value === "store") return location.assign(`/systems/${system_id}`);
  const settings = { initial_storage: {}, ...documentOf(form.querySelector("#settings")) };
  await startRun(form, { forecast_id, settings }, key);
});

addEventListener("pageshow", showPreview);
