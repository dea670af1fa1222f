// Making and finding elements. Names and messages from a model only ever become text.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Shows a text in an element, or hides the element if there is none. */
export function showText(id, text) {
  const shown = byId(id);
  if (shown.hidden !== !text) shown.hidden = !text;
  // An alert would be read out again if its text were replaced by the same.
  if (shown.textContent !== (text ?? "")) shown.textContent = text;
}

/** Gives a `select` its choices, each a value and a label. An open list is not disturbed unless they have changed. */
export function setChoices(select, choices) {
  const signature = JSON.stringify(choices);
  if (select.dataset.choices === signature) return;
  select.dataset.choices = signature;
  select.replaceChildren(...choices.map(([value, label]) => new Option(label, value)));
}

/** Fills a `dl` with terms and their values. */
export function setFacts(list, facts) {
  list.replaceChildren(...facts.flatMap(([term, value]) => [element("dt", term), element("dd", value)]));
}

export const counted = new Intl.NumberFormat("en").format;

export const quantity = (count, noun) => `${counted(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(milliseconds) {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`;
}

export function download(name, blob) {
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** A function that calls `show` only when its values have changed. While the camera moves, most of the page stays. */
export function whenChanged(show) {
  let shown = null;
  return (...values) => {
    const signature = JSON.stringify(values);
    if (signature !== shown) show(...values);
    shown = signature;
  };
}
