// What a click on a building, a link or a site shows.

const BESIDE_M = 10;
const MOUNTS = { roof: "Roof", wall: "Wall", given: "As given" };

const popup = (kind, title, ...body) => make("div.popup", make("p.kind", kind), make("h2", title), ...body);

function buildingPopup(row) {
  const height = metres(buildings.top_m[row]) + (buildings.estimated[row] ? ", estimated" : "");
  return popup("Building", buildings.id[row], facts([["Height here", height]]));
}

/** Both directions, where both carry traffic: on the map one hides the other. */
function linkPopup(link) {
  const back = plan.links.find((other) => other.from === link.to && other.to === link.from);
  const traffic = ({ load_gbps, airtime_share }) =>
    `${rate(load_gbps)}, ${number(100 * airtime_share)}% airtime`;
  const receptions = [link, back]
    .filter((way) => way?.worst_sinr_db != null)
    .map((way) => [way.to, decibels(way.worst_sinr_db), way.strongest_interferer ?? "None"]);
  const doubts = link.estimated_buildings;
  return popup(
    "Link",
    `${link.from} → ${link.to}`,
    facts([
      ["Length", metres(link.length_m)],
      ["Capacity", rate(link.capacity_gbps)],
      ["Load", traffic(link)],
      ["Load back", back && traffic(back)],
      ["Signal", `${decibels(link.received_dbm, "dBm")} after margins`],
    ]),
    table(["from", "to"].map((end) => aim(link, end, siteButton(link[end]))), ["At", "Azimuth", "Tilt"]),
    receptions.length ? table(receptions, ["At", "Worst SINR", "Interferer"]) : null,
    doubts.length
      ? make("p.caution", `Survey first. These buildings' heights are estimates: ${doubts.join(", ")}.`)
      : null,
  );
}

const aim = (link, end, label) => [label, degrees(link[`${end}_azimuth_deg`]), degrees(link[`${end}_tilt_deg`])];

function sitePopup(site) {
  const aims = new Map();
  for (const link of plan.links) {
    if (link.from === site.id) aims.set(link.to, aim(link, "from", siteButton(link.to)));
    if (link.to === site.id) aims.set(link.from, aim(link, "to", siteButton(link.from)));
  }
  // One symbol hides another on the same corner or mast.
  const beside = plan.sites.filter((other) => other !== site && map.distance(placeOf(site), placeOf(other)) < BESIDE_M);
  const unserved = reasons.has(site.id);
  return popup(
    unserved ? `Unserved ${site.role}` : KINDS[site.role].name,
    site.id,
    unserved ? make("p.caution", reasons.get(site.id)) : null,
    facts([
      ["Rate", unserved || site.rate_gbps == null ? null : rate(site.rate_gbps)],
      ["Height", `${metres(site.height_m)} above ground`],
      ["Mount", MOUNTS[site.mount] ?? site.mount],
      ["Building", site.building_id],
      ["RF chains", String(site.rf_chains)],
      ["Lat, lon", `${site.lat.toFixed(6)}, ${site.lon.toFixed(6)}`],
      [`Within ${BESIDE_M} m`, beside.length ? beside.map((other) => siteButton(other.id)) : null],
      ...Object.entries(site.extras),
    ]),
    aims.size ? table([...aims.values()], ["Towards", "Azimuth", "Tilt"]) : null,
  );
}
