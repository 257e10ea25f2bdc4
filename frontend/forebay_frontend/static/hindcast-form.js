// The form that starts a hindcast.
import { Refusal, documentOf, onSubmit, send } from "./forms.js";

const form = document.querySelector("#hindcast");

onSubmit(form, async (_, key) => {
  if (!form.elements.observed.files.length) throw new Refusal([{ where: "observed", message: "Choose a file." }]);
  const { settings, ...reading } = documentOf(form);
  const fields = { ...reading, system_id: form.dataset.system, settings: JSON.stringify({ initial_storage: {}, ...settings }) };
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  for (const input of form.querySelectorAll("[type=file]")) [...input.files].forEach((file) => body.append(input.name, file));
  location.assign(`/runs/${(await send("/api/v1/hindcasts", body, { key })).id}`);
});
