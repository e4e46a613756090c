// A problem's own pictures of one design.
function layerTraces(layer, index, arrays) {
  const [x, y, values, labels] = ["x", "y", "values", "labels"].map((key) => arrays[layer[key]]);
  const name = plain(layer.name);
  const text = (values.length ? values : labels).map((_, i) => plain([labels[i], values.length && `${layer.name}: ${values[i]}`].filter(Boolean).join(", ")));
  const [low, high] = layer.range ?? [Math.min(...values), Math.max(...values)];
  const lines = { path: {}, dashes: { dash: "dash", width: 1.5 }, steps: { shape: "hv" } };
  if (layer.kind in lines) return [{ x, y, name, mode: "lines", line: { color: layer.colour || colour(index), ...lines[layer.kind] } }];
  if (layer.kind === "rings") return [{ x, y, name, mode: "markers", hoverinfo: "skip", marker: { symbol: "circle-open", size: 18, color: layer.colour, line: { width: 3 } } }];
  if (layer.kind === "outlines") {
    const broken = (v) => v.flatMap((value, i) => (i % 2 ? [value, null] : [value]));
    return [{ x: broken(x), y: broken(y), name, mode: "lines", hoverinfo: "skip", line: { width: 1, color: layer.colour } }];
  }
  if (layer.kind === "points") {
    const marker = values.length
      ? { size: values.length > 300 ? 4 : values.length > 12 ? 8 : 15, color: values, cmin: low, cmax: high, colorscale: "Viridis", colorbar: { title: { text: name, side: "right" }, thickness: 10 } }
      : { size: 12, symbol: "square", color: layer.colour || "#1c2733" };
    return [{ x, y, name, text, marker, mode: "markers", hoverinfo: "text", showlegend: !values.length }];
  }
  // A trace has one width, so segments are grouped by theirs.
  const widths = new Map();
  for (let i = 0; 2 * i < x.length; i++) {
    const width = values.length ? Math.max(0.5, Math.round((24 * (values[i] - low)) / (high - low || 1)) / 2) : 4;
    if (!widths.has(width)) widths.set(width, { x: [], y: [], mode: "lines", hoverinfo: "skip", line: { width, color: layer.colour || (values.length ? "#9aa5b1" : "#1c2733") } });
    widths.get(width).x.push(x[2 * i], x[2 * i + 1], null);
    widths.get(width).y.push(y[2 * i], y[2 * i + 1], null);
  }
  const middles = (v) => text.map((_, i) => (v[2 * i] + v[2 * i + 1]) / 2);
  return [...[...widths.values()].map((trace, i) => ({ ...trace, name: values.length ? `width: ${name}` : name, legendgroup: name, showlegend: i === 0 })),
    { x: middles(x), y: middles(y), text, mode: "markers", hoverinfo: "text", marker: { opacity: 0 }, showlegend: false }];
}

function pictures(parent, panels, arrays) {
  const columns = add(parent, "div", null, "columns");
  const frames = panels.map((panel) => {
    const cell = add(columns, "div");
    add(cell, "h3", panel.title);
    return add(cell, "div", null, panel.axes ? "plot" : "plot tall");
  });
  panels.forEach((panel, i) => {
    const traces = panel.layers.flatMap((layer, k) => layerTraces(layer, k, arrays));
    const legend = { orientation: "h", y: 0, itemsizing: "constant" };
    if (!panel.axes) return draw(frames[i], traces, { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" }, legend, margin: { t: 8, r: 0, b: 8, l: 0 } });
    const [xaxis, yaxis] = panel.axes.map((title, k) => axis(title, { type: panel.logarithmic[k] ? "log" : "linear" }));
    if (panel.zones.length) Object.assign(xaxis, { tickvals: panel.zones.map((_, k) => k + 0.5), ticktext: panel.zones.map((zone) => plain(zone).replace(", ", "<br>")), showgrid: false, tickangle: 0 });
    const shapes = panel.zones.map((_, k) => ({ type: "rect", layer: "below", x0: k, x1: k + 1, yref: "paper", y0: 0, y1: 1, line: { width: 0 }, fillcolor: k % 2 ? "rgba(0,0,0,0)" : "#f0f3f6" }));
    return draw(frames[i], traces, { xaxis, yaxis, shapes, showlegend: panel.layers.length > 1, legend: { ...legend, y: 1, yanchor: "bottom" } });
  });
}
