// What is drawn on the map, and the legend that explains it.

const HEIGHTS_M = [0, 15, 30, 60, 120];
const MEASURED = ["#e6e8eb", "#d8dce1", "#c6ccd4", "#b1b9c4", "#98a2b1"];
const ESTIMATED = ["#f3ebdf", "#eadfcd", "#dfcfb7", "#d1bda0", "#bfa786"];
const LOADS = ["#4ac16d", "#1f988b", "#365c8d", "#440154"]; // From viridis.

const KINDS = {
  gateway: { name: "Gateway", size: 20, rank: 3, shape: '<rect x="3" y="3" width="14" height="14" rx="2"/>' },
  station: { name: "Station", size: 16, rank: 1, shape: '<circle cx="10" cy="10" r="7.5"/>' },
  relay: { name: "Relay", size: 14, rank: 0, shape: '<path d="M10 2l8 8-8 8-8-8z"/>' },
  unserved: {
    name: "Unserved",
    size: 18,
    rank: 2,
    shape: '<path d="M5 1l5 5 5-5 4 4-5 5 5 5-4 4-5-5-5 5-4-4 5-5-5-5z"/>',
  },
};

const kindOf = (site) => (reasons.has(site.id) ? "unserved" : site.role);
const placeOf = (site) => [site.lat, site.lon];
const classOf = (value, floors) => Math.max(0, floors.findLastIndex((floor) => value >= floor));

/** Equal steps of a round size that cover the busiest link. */
const loadFloors = (() => {
  const most = plan.links.reduce((load, link) => Math.max(load, link.load_gbps), 0.001);
  const least = most / LOADS.length;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((s) => s * power >= least) * power;
  return LOADS.map((_, index) => index * step);
})();

function symbol(kind) {
  const holder = make(`span.symbol.${kind}`);
  holder.innerHTML = `<svg viewBox="0 0 20 20" aria-hidden="true">${KINDS[kind].shape}</svg>`;
  return holder;
}

function buildingLayer() {
  let [lon, lat] = [0, 0];
  const decode = (steps) => {
    const ring = [];
    for (let i = 0; i < steps.length; i += 2) {
      lon += steps[i];
      lat += steps[i + 1];
      ring.push([lat / buildings.steps_per_degree, lon / buildings.steps_per_degree]);
    }
    return ring;
  };
  const polygons = buildings.polygons.map((rings, row) => {
    const estimated = buildings.estimated[row];
    return L.polygon(rings.map(decode), {
      row,
      fillColor: (estimated ? ESTIMATED : MEASURED)[classOf(buildings.top_m[row], HEIGHTS_M)],
      fillOpacity: 1,
      color: estimated ? "#9c845f" : "#fbfbfa",
      dashArray: estimated ? "2 2" : null,
      weight: 0.5,
      smoothFactor: 0.4,
    });
  });
  return L.featureGroup(polygons).bindPopup((polygon) => buildingPopup(polygon.options.row));
}

function linkLayer() {
  const renderer = L.svg({ padding: 1 });
  const links = [...plan.links].sort((a, b) => a.load_gbps - b.load_gbps);
  const line = (link, style) =>
    L.polyline([link.from, link.to].map((id) => placeOf(siteById.get(id))), { renderer, ...style });
  const level = (link) => classOf(link.load_gbps, loadFloors);
  const weight = (link) => 2.5 + 0.7 * level(link);
  return L.featureGroup([
    ...links.map((link) => line(link, { color: "#fff", fullWeight: weight(link) + 2, interactive: false })),
    ...links.map((link) =>
      line(link, {
        color: LOADS[level(link)],
        fullWeight: weight(link),
        dashArray: link.estimated_buildings.length ? "7 4" : null,
        lineCap: "butt",
        interactive: false,
      }),
    ),
    // Wide and invisible, for a finger to hit.
    ...links.map((link) =>
      line(link, { className: "link", opacity: 0, weight: 14 }).bindPopup(() => linkPopup(link)),
    ),
  ]);
}

function siteMarker(site) {
  const { size, rank, name } = KINDS[kindOf(site)];
  const icon = L.divIcon({ html: symbol(kindOf(site)), className: "site", iconSize: [size, size] });
  return L.marker(placeOf(site), { icon, title: `${name} ${site.id}`, zIndexOffset: 1000 * rank })
    .bindPopup(() => sitePopup(site), { minWidth: 256 });
}

function ramp(title, rows, floors) {
  const swatch = (colour) => {
    const element = make("span");
    element.style.background = colour;
    return element;
  };
  return [
    make("h3", title),
    ...rows.map((colours) => make("div.ramp", colours.map(swatch))),
    make("div.ticks", floors.map((floor) => make("span", number(floor, 4)))),
  ];
}

function legend(open) {
  const key = (mark, text) => make("li", mark, text);
  const doubts = [];
  if (buildings.estimated.includes(1)) {
    doubts.push(key(make("span.estimated-building"), "Height estimated"));
  }
  if (plan.links.some((link) => link.estimated_buildings.length)) {
    doubts.push(key(make("span.estimated-link"), "Link relies on an estimate"));
  }
  const kinds = Object.keys(KINDS).filter((kind) => plan.sites.some((site) => kindOf(site) === kind));
  const box = make(
    "details.legend",
    make("summary", "Legend"),
    make("ul.kinds", kinds.map((kind) => key(symbol(kind), KINDS[kind].name))),
    plan.links.length ? ramp("Link load, Gb/s", [LOADS], loadFloors) : null,
    ramp("Building height, m", doubts.length ? [MEASURED, ESTIMATED] : [MEASURED], HEIGHTS_M),
    doubts.length ? make("ul.doubts", doubts) : null,
  );
  box.open = open;
  L.DomEvent.disableClickPropagation(box);
  return Object.assign(L.control({ position: "topright" }), { onAdd: () => box });
}
