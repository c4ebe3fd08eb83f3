// The browser asks before leaving tables that hold unsaved changes.
const editor = document.querySelector("form.editor");
let unsaved = "unsaved" in editor.dataset;
editor.addEventListener("input", (event) => (unsaved ||= !event.target.closest(".trial")));
editor.addEventListener("submit", () => (unsaved = false));
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
