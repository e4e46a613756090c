const data = embedded();
add(main, "h1", data.title);
add(main, "p", data.description, "note");
showRun(data, main);
