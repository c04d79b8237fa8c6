// The plan's data, and the helpers that put it on the page. Text always goes in as text nodes.

const { plan, buildings } = JSON.parse(document.getElementById("data").textContent);
const siteById = new Map(plan.sites.map((site) => [site.id, site]));
const reasons = new Map(plan.unserved.map((entry) => [entry.id, entry.reason]));

/** An element such as "p" or "p.quiet", holding strings and other elements. */
function make(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...children.flat().filter((child) => child != null));
  return element;
}

/** A table of rows of cells, under optional headings. */
function table(rows, headings = []) {
  const row = (tag) => (cells) => make("tr", cells.map((cell) => make(tag, cell)));
  const head = headings.length ? make("thead", row("th")(headings)) : null;
  return make("table", head, make("tbody", rows.map(row("td"))));
}

/** A list of [name, value] pairs, without those that have no value. */
function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== "");
  return make("dl.facts", known.flatMap(([name, value]) => [make("dt", name), make("dd", value)]));
}

/** A site's id, which takes the map there. */
const siteButton = (id) => Object.assign(make("button.site-name", id), { onclick: () => show(id) });

/** Text with the paths of the input files cut down to their folder and name. */
function shortPaths(text) {
  const paths = [plan.city.source, plan.settings.sites?.file].filter(Boolean);
  const short = (path) => path.match(/([^\\/]+[\\/])?[^\\/]+$/)?.[0] ?? path;
  return paths.reduce((cut, path) => cut.replaceAll(path, () => short(path)), text);
}

const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const metres = (value) => `${number(value, 1)} m`;
const decibels = (value, unit = "dB") => `${value.toFixed(1).replace("-", "−")} ${unit}`;
const degrees = (value) => `${value.toFixed(1).replace(/^-(?=0\.0$)/, "").replace("-", "−")}°`;

/** Rounded down, so that the page promises no more than the schedule gives. */
const gigabits = (gbps) => number(Math.floor(gbps * 1000 + 1e-3) / 1000, 3);
const rate = (gbps) => `${gigabits(gbps)} Gb/s`;
