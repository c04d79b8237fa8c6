// Puts the page together. `map_plan` is the Leaflet map that folium made.

const map = map_plan;
const markers = new Map(plan.sites.map((site) => [site.id, siteMarker(site)]));

fillPanel((id) => {
  map.getContainer().scrollIntoView({ block: "nearest" });
  map.setView(markers.get(id).getLatLng(), Math.max(map.getZoom(), 17), { animate: false });
  markers.get(id).openPopup();
});

const cityLayer = buildingLayer();
const siteLayer = L.featureGroup([...markers.values()]);
// An unserved site may have a wrong position, far from the city, and must not shrink the view.
const cityBounds = cityLayer.getBounds();
const nearby = (site) => !reasons.has(site.id) || (cityBounds.isValid() && cityBounds.contains(placeOf(site)));
const extent = [L.latLngBounds(plan.sites.filter(nearby).map(placeOf)), cityBounds].find((b) => b.isValid());
L.Popup.mergeOptions({ maxWidth: 280, maxHeight: 340 });
map.invalidateSize();
if (extent) map.fitBounds(extent, { padding: [36, 36], maxZoom: 18, animate: false });
for (const layer of [cityLayer, linkLayer(), siteLayer]) layer.addTo(map);

const legendControl = legend(map.getSize().x > 700).addTo(map);
map.on("popupopen", () => map.getSize().x <= 700 && legendControl.getContainer().removeAttribute("open"));
L.control.scale({ imperial: false }).addTo(map);
// Leaflet takes its credits as HTML.
map.attributionControl.setPrefix("Leaflet").addAttribution(make("span", plan.city.credit).innerHTML);
if (plan.city.source) document.title += `: ${plan.city.source}`;
