// The form that stores a pipe network from its file, or a new version of one.
import { Refusal, documentOf, onSubmit, send } from "./forms.js";

const form = document.querySelector("#network");
const { url, method } = form.dataset;

async function submission() {
  const [file] = form.elements.file.files;
  const label = { currency: " ", ...documentOf(form) }; // An empty field would keep the present one.
  if (file) {
    const body = new FormData();
    for (const [name, value] of Object.entries({ ...label, file })) body.append(name, value);
    return body;
  }
  if (method === "POST") throw new Refusal([{ where: "file", message: "Choose the network's .inp file." }]);
  const { system } = await send(url, null, { method: "GET" });
  return { ...system, ...label };
}

onSubmit(form, async (_, key) => location.assign(`/systems/${(await send(url, await submission(), { method, key })).id}`));
form.querySelector('[data-key="timezone"] input').value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
