// Draws a warning's area into a figure. area_map.py has laid it out.

import { $, setList, setText } from "./dom.js";

const outline = (cells) => cells.map(([x, y, w, h]) => `M${x} ${y}h${w}v${h}h${-w}z`).join("");

function setAttributes(element, values) {
  for (const [name, value] of Object.entries(values)) element.setAttribute(name, value);
}

export function drawMap(figure, map) {
  figure.hidden = !map;
  if (!map) return;
  if (!figure.children.length) figure.append($("#map").content.cloneNode(true));
  const part = (name) => $(`.${name}`, figure);
  part("outline").setAttribute("d", outline(map.cells));
  part("cells").setAttribute("d", outline(map.cells));
  part("own").setAttribute("d", outline(map.own ? [map.own] : []));
  figure.classList.toggle("inside", map.inside);
  const [cx, cy, r] = map.ring ?? [0, 0, 0];
  setAttributes(part("ring"), { cx, cy, r });
  part("you").hidden = !map.own;
  setText(part("here"), map.here);
  setList(part("towns"), $("#town"), map.towns, (element, { name, at: [x, y], dot }) => {
    setText($("text", element), name);
    setAttributes($("text", element), { x, y });
    setAttributes($("circle", element), dot ? { cx: dot[0], cy: dot[1], r: 1.2 } : { r: 0 });
  });
  part("credit").toggleAttribute("hidden", !map.towns.length);
  part("scale").setAttribute("d", `M1 95v3.5h${map.scale.length}V95`);
  part("km").setAttribute("x", map.scale.length + 4);
  setText(part("km"), map.scale.label);
}
