{
  const story = JSON.parse(document.getElementById("story").textContent);
  const [moment, shownRun] = ["moment", "shown-run"].map(id => document.getElementById(id));
  const parts = [...document.querySelectorAll("#schematic .part")];
  const lanes = document.querySelector(".lanes");

  const clock = time => {
    if (time < 0 || story.end - story.begin < 120) return `${+time.toPrecision(6)} s`;
    const whole = Math.round(time), days = Math.floor(whole / 86400);
    return (days ? `${days} d ` : "") + new Date(1000 * whole).toISOString().slice(11, 19);
  };

  const drawState = (run, time, events) => {
    for (const part of parts) {
      part.setAttribute("class", "part");
      for (const text of part.querySelectorAll(".value, .truth")) text.textContent = "";
    }
    const row = run.times.findLastIndex(sampled => sampled <= time);
    for (const reading of time <= run.times.at(-1) && row >= 0 ? run.readings : []) {
      const value = reading.values[row], digits = reading.unit == "%" ? 0 : 1;
      const text = value === null ? "–" : `${value.toFixed(digits).replace("-", "−")} ${reading.unit}`;
      parts[reading.part].querySelector(`.${reading.kind}`).textContent =
        reading.kind == "truth" ? `really ${text}` : text;
    }
    for (const event of events)
      event.parts.forEach((index, rank) =>
        parts[index].classList.add(event.kind == "fault" ? "faulty" : rank ? "possible" : "suspect"));
  };

  const show = time => {
    const run = story.runs[shownRun.selectedIndex];
    const events = run.events.filter(event => event.start <= time && time <= event.stop);
    moment.value = story.at = time;
    document.getElementById("clock").textContent = clock(time);
    document.getElementById("cursor").style.left = `${100 * (time - story.begin) / (story.end - story.begin)}%`;
    const lines = events.map(event => `${event.kind == "fault" ? "Fault. " : ""}${event.text} (from ${clock(event.start)})`);
    document.getElementById("happening").replaceChildren(
      ...(lines.length ? lines : ["No known fault, and no finding."]).map(line =>
        Object.assign(document.createElement("li"), {textContent: line})));
    if (parts.length) drawState(run, time, events);
  };

  moment.oninput = () => show(+moment.value);
  shownRun.onchange = () => show(story.at);
  lanes.onclick = click => {
    const box = lanes.getBoundingClientRect(), share = (click.clientX - box.left) / box.width;
    show(click.target.matches(".finding") ? +click.target.dataset.start : story.begin + share * (story.end - story.begin));
  };
  shownRun.selectedIndex = story.run;
  show(story.at);
}
