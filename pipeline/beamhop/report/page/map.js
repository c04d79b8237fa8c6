// Puts the page together. `map_plan` is the Leaflet map that folium made.

const map = map_plan;
const markers = new Map(plan.sites.map((site) => [site.id, siteMarker(site)]));

/** Take the map to a site. */
function show(id) {
  map.getContainer().scrollIntoView({ block: "nearest" });
  map.setView(markers.get(id).getLatLng(), Math.max(map.getZoom(), 17), { animate: false });
  markers.get(id).openPopup();
}

fillPanel();

const cityLayer = buildingLayer();
const siteLayer = L.featureGroup([...markers.values()]);
// An unserved site may have a wrong position, far from the city, and must not shrink the view.
const cityBounds = cityLayer.getBounds();
const nearby = (site) => !reasons.has(site.id) || (cityBounds.isValid() && cityBounds.contains(placeOf(site)));
const extent = [L.latLngBounds(plan.sites.filter(nearby).map(placeOf)), cityBounds].find((b) => b.isValid());
L.Popup.mergeOptions({ maxWidth: 280, maxHeight: 340 });
map.invalidateSize();

const wide = () => map.getSize().x > 700;
const legendBox = legend(wide()).addTo(map).getContainer();
// On a phone the legend would cover a popup.
map.on("popupopen", () => (legendBox.hidden = !wide())).on("popupclose", () => (legendBox.hidden = false));
// The first view keeps every site clear of the legend.
const margin = wide() ? 28 : 16;
const right = wide() ? legendBox.offsetWidth + margin : margin;
const view = { paddingTopLeft: [margin, margin], paddingBottomRight: [right, margin + 12], maxZoom: 18 };
if (extent) map.fitBounds(extent, { ...view, animate: false });

const links = linkLayer();
for (const layer of [cityLayer, links, siteLayer]) layer.addTo(map);

/** Symbols and lines shrink as the map zooms out, so that a dense mesh stays legible. */
function rescale() {
  const scale = Math.min(1, Math.max(0.55, 1 - 0.22 * (16.5 - map.getZoom())));
  map.getContainer().style.setProperty("--scale", scale);
  links.eachLayer((line) => line.options.fullWeight && line.setStyle({ weight: scale * line.options.fullWeight }));
}
map.on("zoomend", rescale).whenReady(rescale);

L.control.scale({ imperial: false, maxWidth: 150 }).addTo(map);
// Leaflet takes its credits as HTML.
map.attributionControl.setPrefix("Leaflet").addAttribution(make("span", plan.city.credit).innerHTML);
if (plan.city.source) document.title += `: ${shortPaths(plan.city.source)}`;
