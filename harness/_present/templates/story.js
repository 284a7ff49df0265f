// Shows the chosen run at the chosen time: on the timeline, in words, and on the schematic.
{
  const story = JSON.parse(document.getElementById("story").textContent);
  const [slider, shownRun] = ["moment", "shown-run"].map(id => document.getElementById(id));
  const [lanes, ticks] = [".lanes", ".ticks"].map(selector => document.querySelector(selector));
  const views = [all("#schematic .part"), all("#readings .part")];
  const position = time => `${100 * (time - story.begin) / (story.end - story.begin)}%`;
  const element = (tag, textContent) => Object.assign(document.createElement(tag), {textContent});

  const valueText = ({values, unit}, row) =>
    values[row] === null ? "–" : `${values[row].toFixed(unit == "%" ? 0 : 1).replace("-", "−")} ${unit}`;

  const drawParts = (parts, run, row, events) => {
    for (const part of parts) {
      part.setAttribute("class", "part");
      for (const text of all(".value, .truth", part)) text.textContent = "";
    }
    for (const {part, kind, path} of row < 0 ? [] : run.readings)
      parts[part].querySelector(`.${kind}`).textContent =
        (kind == "truth" ? "really " : "") + valueText(run.signals[path], row);
    for (const event of events)
      event.parts.forEach((index, rank) =>
        parts[index]?.classList.add(event.kind == "fault" ? "faulty" : rank ? "possible" : "suspect"));
  };

  const describe = (event, run, row) => {
    const until = event.has_ended ? momentText(event.stop) : "the end";
    const item = element("li", `${event.text}, from ${momentText(event.start)} to ${until}. `);
    if (event.estimate)
      item.append(element("b", `Estimated error at this time: ${valueText(run.signals[event.estimate], row)}. `));
    item.append(Object.assign(element("span", event.details), {className: "quiet"}));
    return item;
  };

  const show = wanted => {
    const run = story.runs[shownRun.selectedIndex];
    // The time snaps to the nearest stored sample, so that the clock and the values agree.
    const distances = run.times.map(time => Math.abs(time - wanted));
    const isCovered = run.times[0] <= wanted && wanted <= run.times.at(-1);
    const row = isCovered ? distances.indexOf(Math.min(...distances)) : -1, time = run.times[row] ?? wanted;
    const isOver = event => event.has_ended && time >= event.stop;
    const events = run.events.filter(event => isCovered && event.start <= time && !isOver(event));
    const items = events.map(event => describe(event, run, row));
    const faults = run.events.filter(event => event.kind == "fault"), ended = faults.filter(isOver);
    if (ended.length && !events.some(event => event.kind == "fault"))
      items.unshift(element("li", `The fault ended at ${momentText(Math.max(...ended.map(event => event.stop)))}.`));
    if (!items.length)
      items.push(element("li", isCovered ? "No known fault, and nothing reported." : "This run does not cover this time."));

    slider.value = story.at = wanted;
    slider.ariaValueText = document.getElementById("clock").textContent = momentText(time);
    document.getElementById("cursor").style.left = position(time);
    document.getElementById("happening").replaceChildren(...items);
    for (const parts of views) drawParts(parts, run, row, events);
  };

  const drawTicks = () => ticks.replaceChildren(...timeTicks(story.begin, story.end, ticks.clientWidth).map(time => {
    const tick = element("span", momentText(time));
    const left = ticks.clientWidth * (time - story.begin) / (story.end - story.begin);
    tick.style.left = `${left}px`;
    // A label is centred on its time, unless it would then leave the page.
    tick.style.translate = `clamp(${-left - 8}px, -50%, calc(${ticks.clientWidth - left + 8}px - 100%))`;
    return tick;
  }));

  slider.oninput = () => show(+slider.value);
  shownRun.onchange = () => show(story.at);
  lanes.onclick = click => {
    const box = lanes.getBoundingClientRect(), share = (click.clientX - box.left) / box.width;
    show(click.target.matches(".finding") ? +click.target.dataset.start : story.begin + share * (story.end - story.begin));
  };
  addEventListener("resize", drawTicks);
  shownRun.selectedIndex = story.run;
  drawTicks();
  show(story.at);
}
