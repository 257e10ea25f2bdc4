// The name for the log, kept in this browser.
const field = document.querySelector("#who");

export const who = () => field.value.trim();

export function setWho(name) {
  localStorage.setItem("who", (field.value = name));
}

field.value = localStorage.getItem("who") ?? "";
field.addEventListener("input", () => localStorage.setItem("who", field.value));
