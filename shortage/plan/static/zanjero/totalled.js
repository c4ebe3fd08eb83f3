// The running total of a form's figures. The server checks the total again, exactly.
const output = document.querySelector("[data-target]");
const parts = [...document.querySelectorAll("[data-part]")];
const balance = document.querySelector("[data-balance]");
const write = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 6 });
const read = (input) => Number(input.value.replace(/[,%\s]/g, ""));
const gap = () => Number((output.dataset.target - parts.reduce((sum, part) => sum + read(part), 0)).toFixed(6));

function show() {
  const { target, unit } = output.dataset;
  const left = gap();
  const verdict = left ? `${write(Math.abs(left))}${unit} too ${left > 0 ? "little" : "much"}` : "it adds up";
  output.textContent = Number.isNaN(left)
    ? "One of the figures is not a number."
    : `Total: ${write(Number((target - left).toFixed(6)))}${unit} of ${write(Number(target))}${unit}: ${verdict}.`;
  output.className = `note ${left === 0 ? "good" : "warning"}`;
  if (balance) balance.hidden = !left;
}

balance?.addEventListener("click", () => {
  const last = parts.at(-1);
  last.value = write(Number((read(last) + gap()).toFixed(6)));
  show();
});
parts.forEach((part) => part.addEventListener("input", show));
show();
