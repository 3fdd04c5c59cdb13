// A plot shows the values of its nearest point under the pointer, and can be saved.
"use strict";
{
  const parsed = new WeakMap();
  const pointsOf = (plot) => parsed.get(plot) ?? parsed.set(plot, JSON.parse(plot.dataset.points)).get(plot);
  const clear = (plot) => plot.querySelectorAll(".dot, .values").forEach((one) => one.remove());

  function point(plot, index) {
    const [across, down, words] = pointsOf(plot)[index];
    clear(plot);
    plot.dataset.index = index;
    for (const [className, textContent] of [["dot", ""], ["values", words]]) {
      const part = plot.appendChild(Object.assign(document.createElement("span"), { className, textContent }));
      Object.assign(part.style, { left: `${100 * across}%`, top: `${100 * down}%` });
      if (!textContent) continue;
      part.setAttribute("role", "status");
      part.style.translate = `${-100 * across}% ${down > 0.3 ? "calc(-100% - 10px)" : "10px"}`;
    }
  }

  document.addEventListener("pointermove", ({ target, clientX, clientY }) => {
    const plot = target.closest?.(".plot");
    document.querySelectorAll(".plot:has(.dot)").forEach(clear);
    if (!plot || !pointsOf(plot).length) return;
    const { left, top, width, height } = plot.getBoundingClientRect();
    const gaps = pointsOf(plot).map(([across, down]) => Math.hypot(left + across * width - clientX, top + down * height - clientY));
    point(plot, gaps.indexOf(Math.min(...gaps)));
  });
  document.addEventListener("focusout", ({ target }) => target.matches?.(".plot") && clear(target));
  document.addEventListener("keydown", (event) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key], plot = event.target;
    const count = step && plot.matches(".plot") && pointsOf(plot).length;
    if (!count) return;
    event.preventDefault();
    point(plot, (Number(plot.dataset.index ?? -1) + step + count) % count);
  });
  document.addEventListener("click", ({ target }) => {
    if (!target.dataset.save) return;
    const image = target.closest("figure").querySelector("img");
    const name = `${image.alt.slice(6, 60).toLowerCase().match(/[\p{L}\d]+/gu).join("-")}.${target.dataset.save}`;
    if (target.dataset.save === "svg") {
      const bytes = Uint8Array.from(atob(image.src.split(",")[1]), (character) => character.charCodeAt(0));
      return download(new Blob([bytes], { type: "image/svg+xml" }), name);
    }
    const canvas = Object.assign(document.createElement("canvas"), { width: 1560, height: Math.round((1560 * image.height) / image.width) });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    canvas.toBlob((blob) => download(blob, name));
  });
}
