// Puts values into the page. Text only ever goes in as textContent, so it is never markup.

export const $ = (selector, root = document) => root.querySelector(selector);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// Writing the same text again would make a screen reader say it again.
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

export function fill(root, values) {
  for (const element of all("[data-text]", root)) setText(element, values[element.dataset.text]);
}

export function setIcon(root, name) {
  const use = $("use", root);
  if (use.getAttribute("href") !== `#${name}`) use.setAttribute("href", `#${name}`);
}

export function setPicture(image, address) {
  if ((image.getAttribute("src") ?? "") === address) return;
  image.hidden = true; // until it has loaded: the old one may be the programme's, the new one broken
  image.onload = () => { image.hidden = false; };
  if (address) image.src = address;
  else image.removeAttribute("src");
}

// The language's own way to write a time, with the browser's region if it has that language.
const language = document.documentElement.lang;
const locale = navigator.languages.find((tag) => tag.startsWith(language)) ?? language;
const clock = { hour: "numeric", minute: "2-digit" };
const today = new Intl.DateTimeFormat(locale, clock);
const earlier = new Intl.DateTimeFormat(locale, { day: "numeric", month: "short", ...clock });

export function setTime(element, seconds) {
  const date = new Date(seconds === null ? NaN : seconds * 1000);
  const format = date.toDateString() === new Date().toDateString() ? today : earlier;
  setText(element, isNaN(date) ? "" : format.format(date));
}

// An item keeps its element while the list changes, so that a finger on it still presses it.
export function setList(list, template, items, finish = () => {}) {
  const old = new Map([...list.children].map((element) => [element.key, element]));
  const keys = items.map((item, index) => item.id ?? index);
  const wanted = new Set(keys);
  for (const [key, element] of old) if (!wanted.has(key)) element.remove();
  items.forEach((item, index) => {
    const element = old.get(keys[index]) ?? template.content.firstElementChild.cloneNode(true);
    Object.assign(element, { key: keys[index], item });
    if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
    fill(element, item);
    finish(element, item);
  });
}
