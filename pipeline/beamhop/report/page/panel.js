// The side panel.

const SHOWN_AT_ONCE = 3; // A longer list starts folded.

function fillPanel() {
  const { summary, radio, city } = plan;
  const fill = (id, ...children) => document.getElementById(id).append(...children.filter(Boolean));
  const figure = (name, ...value) => make("div", make("dt", name), make("dd", ...value));
  const section = (title, count, open, ...body) => {
    const badge = count == null ? null : make("span.count", number(count));
    const details = make("details", make("summary", title, badge), ...body);
    return count === 0 ? null : Object.assign(details, { open });
  };
  const list = (selector, items) => make(selector, items.map((item) => make("li", item)));

  fill("subtitle", [shortPaths(city.source), `${number(radio.frequency_ghz, 2)} GHz`].filter(Boolean).join(" · "));
  const served = number(summary.served);
  const guaranteed = summary.surviving_rate_gbps ?? summary.min_rate_gbps;
  fill(
    "headline",
    figure("Stations served", served, make("small", ` of ${number(summary.stations)}`)),
    summary.served && figure("Guaranteed to each", gigabits(guaranteed), make("small", " Gb/s")),
  );
  fill(
    "counts",
    figure("Gateways", number(summary.gateways)),
    figure("Relays", number(summary.relays)),
    figure("Links", number(summary.links)),
  );

  const stations = plan.sites.filter((site) => kindOf(site) === "station");
  stations.sort((a, b) => Math.round(1e6 * (a.rate_gbps - b.rate_gbps)) || a.id.localeCompare(b.id, "en", { numeric: true }));
  const unserved = plan.unserved.map(({ id, reason }) => [siteButton(id), make("p", reason)]);
  const warnings = plan.warnings.map(shortPaths);
  const rates = stations.map((site) => [siteButton(site.id), metres(site.height_m), rate(site.rate_gbps)]);
  const cells = plan.cells.map((cell) => [
    siteButton(cell.gateway),
    number(cell.stations.length),
    number(cell.makespan_slots),
    number(cell.lower_bound_slots),
  ]);
  const tooDeep = plan.cells.reduce((count, cell) => count + cell.too_deep.length, 0);
  const totals = facts([
    ["Uplink from each", summary.uplink_ratio ? rate(summary.uplink_ratio * guaranteed) : null],
    ["Scheduled for each", rate(summary.min_rate_gbps)],
    ["Survives full SINR", summary.surviving_rate_gbps == null ? null : rate(guaranteed)],
    ["Guarantee's upper bound", rate(summary.upper_bound_gbps)],
    ["All stations together", rate(summary.total_rate_gbps)],
  ]);
  fill(
    "sections",
    summary.served && totals,
    section("Unserved", unserved.length, unserved.length <= SHOWN_AT_ONCE, list("ul.unserved-list", unserved)),
    section("Warnings", warnings.length, warnings.length <= SHOWN_AT_ONCE, list("ul.warnings", warnings)),
    section(guaranteed < summary.min_rate_gbps ? "Scheduled rate by station" : "Rate by station", rates.length, false, table(rates, ["Station", "Height", "Rate"])),
    section(
      "Burst delivery by cell",
      cells.length,
      false,
      table(cells, ["Gateway", "Stations", "Slots", "At least"]),
      tooDeep ? make("p.quiet", `Left out, as more than two links from their gateway: ${tooDeep}.`) : null,
      ...plan.delivery_assumptions.map((text) => make("p.quiet", text)),
    ),
    section(
      "Radio and assumptions",
      null,
      true,
      facts([
        ["Radio profile", radio.name],
        ["Channel", `${number(radio.bandwidth_ghz, 3)} GHz`],
        ["Beamwidth", `${number(radio.beamwidth_deg, 1)}°`],
        ["Longest link allowed", metres(radio.range_m)],
        ["Margin", `${number(radio.margin_db, 1)} dB${radio.margin_db_per_km ? ` + ${number(radio.margin_db_per_km, 1)} dB/km` : ""}`],
        [
          "Rain",
          radio.rain_rate_mm_per_h == null
            ? "Covered by the margin"
            : `${radio.rain_rate_mm_per_h} mm/h; each link holds ${radio.availability}% of the year`,
        ],
        ["Interference model", plan.settings.schedule?.interference],
        ["Reflections", plan.settings.schedule?.bounces ? "One bounce" : "Not counted"],
      ]),
      list("ul.assumptions", city.assumptions),
    ),
  );
  fill(
    "footer",
    make("p", "Sight lines are traced through the building data alone. Survey each site before you build."),
    make("p", `Made by beamhop ${plan.beamhop_version}`),
  );
}
