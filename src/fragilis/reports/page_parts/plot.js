// Plain SVG plots. Text is only ever added as text nodes, so no name in the data can become markup.
const [BLUE, RED, GREY, INK] = ["#0072b2", "#d55e00", "#777777", "#1c2430"];

function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(text);
  return parent.appendChild(node);
}

const digits = (value, count = 4) => (value === null ? "" : String(+value.toPrecision(count)));
const shortened = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);

function canvas(figure, height, title) {
  const holder = figure.querySelector(".plot"), width = holder.clientWidth || 600;
  holder.replaceChildren();
  const look = { "font-family": "system-ui, Helvetica, Arial, sans-serif", "font-size": 12, fill: INK };
  const svg = add(holder, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title, ...look });
  add(svg, "rect", { width, height, fill: "#fff" });
  return { svg, width };
}

// A logarithmic axis that holds all these values, with a margin so that no point is cut by the frame.
function logAxis(title, values) {
  const logs = values.filter(value => value > 0).map(Math.log10);
  const [least, most] = logs.length ? [Math.min(...logs), Math.max(...logs)] : [0, 1];
  const margin = Math.max(0.04 * (most - least), 0.02), [low, high] = [least - margin, most + margin];
  const steps = high - low < 0.7 ? [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8] : high - low < 2.6 ? [1, 2, 5] : [1];
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 6)) {
    ticks.push(...steps.map(step => step * 10 ** power));
  }
  const share = value => (Math.log10(value) - low) / (high - low);
  const inside = ticks.filter(value => share(value) >= 0 && share(value) <= 1);
  return { title, share, ends: [10 ** low, 10 ** high], ticks: inside.length > 1 ? inside : [10 ** least, 10 ** most] };
}

const PROBABILITY = { title: "probability of exceedance", share: p => 0.05 + 0.9 * p, ticks: [0, 0.25, 0.5, 0.75, 1] };

class Plot {
  // `legend` holds [words, sign, colour] for each entry. It stands under the axes, where it covers nothing.
  constructor(figure, across, up, legend) {
    const left = 24 + 7 * Math.max(...up.ticks.map(value => digits(value, 3).length));
    const [top, inner] = [6, Math.min(330, Math.max(190, 0.5 * figure.clientWidth))];
    let [at, row] = [4, 0];
    const entries = legend.map(entry => {
      const size = 26 + 6.3 * entry[0].length;
      if (at > 4 && at + size > figure.clientWidth) [at, row] = [4, row + 1];
      return [...entry, (at += size) - size, top + inner + 54 + 17 * row];
    });
    const { svg, width } = canvas(figure, top + inner + 62 + 17 * row, `${up.title} against ${across.title}`);
    const wide = width - left - 14;
    Object.assign(this, { svg, wide, inner, left, top, points: [] });
    this.x = value => wide * across.share(value);
    this.y = value => inner * (1 - up.share(value));
    const text = (words, x, y, anchor, more) => add(svg, "text", { x, y, "text-anchor": anchor, ...more }, words);
    for (const value of across.ticks) {
      add(svg, "path", { d: `M${left + this.x(value)} ${top}v${inner}`, stroke: "#e6e6e6" });
      text(digits(value, 3), left + this.x(value), top + inner + 15, "middle");
    }
    for (const value of up.ticks) {
      add(svg, "path", { d: `M${left} ${top + this.y(value)}h${wide}`, stroke: "#e6e6e6" });
      text(digits(value, 3), left - 4, top + this.y(value) + 4, "end");
    }
    add(svg, "path", { d: `M${left} ${top}v${inner}h${wide}`, stroke: INK, fill: "none" });
    text(shortened(across.title, 50), left + wide / 2, top + inner + 33, "middle");
    text(shortened(up.title, inner / 6.5), -top - inner / 2, 11, "middle", { transform: "rotate(-90)" });
    for (const [words, sign, colour, x, y] of entries) {
      text(sign, x, y, "start", { fill: colour });
      text(words, x + 15, y, "start");
    }
    this.area = add(svg, "svg", { x: left, y: top, width: wide, height: inner });
  }

  path(points, look, closed = false) {
    const places = points.map(([x, y]) => `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`);
    return add(this.area, "path", { d: `M${places.join("L")}${closed ? "Z" : ""}`, fill: "none", ...look });
  }

  // Each of `points` is [x, y, run]. One path draws them all, which keeps thousands quick.
  marks(points, shape, look) {
    const outlines = { dot: "m-2.6 0a2.6 2.6 0 1 0 5.2 0a2.6 2.6 0 1 0-5.2 0", triangle: "m0-3.6l3.3 6h-6.6z", square: "m-3-3h6v6h-6z" };
    const placed = points.map(([x, y, run]) => [this.x(x), this.y(y), run]);
    add(this.area, "path", { d: placed.map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}${outlines[shape]}`).join(""), ...look });
    this.points.push(...placed.filter(point => point[2] !== undefined));
  }

  // Tells `show` the run nearest to the pointer, or null if none is near.
  onRun(show) {
    const ring = add(this.area, "circle", { r: 6, fill: "none", stroke: INK, "stroke-width": 1.5, visibility: "hidden" });
    const point = event => {
      const box = this.svg.getBoundingClientRect(), [x, y] = [event.clientX - box.left - this.left, event.clientY - box.top - this.top];
      let [nearest, gap] = [null, event.type === "pointerleave" ? 0 : 16];
      for (const own of this.points) {
        const distance = Math.hypot(own[0] - x, own[1] - y);
        if (distance < gap) [nearest, gap] = [own, distance];
      }
      ring.setAttribute("visibility", nearest ? "visible" : "hidden");
      if (nearest) ["cx", "cy"].forEach((name, place) => ring.setAttribute(name, nearest[place]));
      show(nearest && nearest[2], event);
    };
    this.svg.onpointermove = this.svg.onpointerdown = point;
    this.svg.onpointerleave = event => event.pointerType === "touch" || point(event);
  }
}

function viridis(share) {
  const stops = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
  const place = Math.min(Math.max(share, 0), 0.9999) * 4, [from, to] = stops.slice(Math.floor(place));
  return `rgb(${from.map((part, index) => Math.round(part + (to[index] - part) * (place % 1)))})`;
}
