// Asks the server what the typed reading would give, and shows the answer under the field.
const form = document.getElementById("form");
const field = form.elements.reading;
const answer = document.createElement("p");
answer.setAttribute("role", "status");
field.parentElement.append(answer);
let latest;

async function ask(turn) {
  const typed = new URLSearchParams(new FormData(form));
  for (const name of [...typed.keys()]) {
    if (form.elements[name].type === "hidden" || name === "checked") typed.delete(name);
  }
  let verdict = { text: "" };
  try {
    if (field.value.trim()) verdict = await (await fetch(`?${typed}`)).json();
  } catch {
    // With no signal, the reading is checked when it is sent.
  }
  if (turn !== latest) return;
  field.parentElement.querySelector(".errorlist")?.remove();
  answer.textContent = verdict.text;
  answer.className = verdict.text ? `note ${verdict.fine ? "good" : "warning"}` : "";
}

form.addEventListener("input", () => {
  clearTimeout(latest);
  const turn = (latest = setTimeout(() => ask(turn), 400));
});
