const data = embedded();
add(main, "h1", data.title);
add(main, "p", data.description, "note");
const view = runView(data, { nearness: data.insights.nearness });
showChoices(view, main);
showInsights(data.insights, main);
// Without a front, the pass rates and the failures are what the reader needs.
showDiagnostics(view, main, { open: !view.hasFront });
