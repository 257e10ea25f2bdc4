// Approves a run's plan.
import { documentOf, onSubmit, send } from "./forms.js";
import { setWho, who } from "./who.js";

const form = document.querySelector("#approval");
if (form) {
  form.querySelector('[data-key="by"] input').value ||= who();
  onSubmit(form, async (_, key) => {
    const body = { ...documentOf(form), replaces: Number(form.dataset.replaces) };
    setWho((await send(`/api/v1/runs/${form.dataset.run}/approvals`, body, { key })).by);
    location.reload();
  });
}
