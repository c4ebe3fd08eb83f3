// The theme's script takes every file input for its own widget, and would write the file's name into another field.
document.addEventListener(
  "change",
  (event) => event.target.matches(".zj input[type=file]") && event.stopPropagation(),
  true,
);

// An autocomplete hides its labelled field, and gives screen readers no name for what it draws in its place.
function nameAutocompletes($) {
  for (const field of document.querySelectorAll("select.select2-hidden-accessible")) {
    const name = { "aria-label": field.labels[0]?.textContent.trim() ?? field.name, "aria-labelledby": null };
    const box = $(field).next().find("[role=combobox]");
    box.find("[role=textbox]").addBack().attr(name);
    $(field).on("select2:open", () => {
      box.attr("aria-controls", box.attr("aria-owns"));
      $(".select2-dropdown").find("input, [role=listbox]").attr(name);
    });
  }
}
// jQuery runs this after the handlers that draw them, which may themselves run after "load".
window.addEventListener("load", () => window.django?.jQuery?.(nameAutocompletes));
