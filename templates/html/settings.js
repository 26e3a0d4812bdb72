// The reader's choices, and the page's address, which holds them as #near=0.04&threshold=0.1.
//
// A setting has a `key`; `read(text)`, which takes a value and returns "" or else says what is wrong with it;
// `write()`, which gives its text, or null if the reader has not chosen; `reset()`; and the `element` to scroll to.

const settings = new Map();
const views = [];
const addressProblem = document.getElementById("address-problem");

// NaN unless the text is a plain decimal number: JavaScript alone reads "" as 0, and "0x10" as 16.
function parseNumber(text) {
  const plain = text.trim().replace("−", "-");
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain)) return NaN;
  return Number(plain);
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // A bare % sign.
  }
}

function redraw() {
  views.forEach((view) => view());
}

function afterChange() {
  setText(addressProblem, "");
  redraw();
  writeAddress();
}

function writeAddress() {
  const chosen = [...settings.values()].filter((setting) => setting.write() !== null);
  const pairs = chosen.map((setting) => `${encodeURIComponent(setting.key)}=${setting.write()}`);
  const address = new URL(location.href);
  address.hash = pairs.join("&");
  try {
    history.replaceState(null, "", address);
  } catch {
    // Some browsers limit how often the address may change. It catches up when the slider is let go.
  }
}

// Returns the settings that the address names. A link to a table or a section leaves the choices alone.
function readAddress() {
  const fragment = location.hash.slice(1);
  if (fragment && !fragment.includes("=")) return [];
  settings.forEach((setting) => setting.reset());
  const named = [];
  const problems = [];
  for (const pair of fragment.split("&").filter(Boolean)) {
    const [, key = pair, text = ""] = pair.match(/^(.*)=(.*)$/) ?? [];
    const setting = settings.get(decoded(key)) ?? settings.get(decoded(key.replaceAll("+", " ")));
    let problem = "This page has no control of that name.";
    if (setting) problem = setting.read(decoded(text));
    if (problem) {
      problems.push(`“${decoded(pair)}” in the address was ignored. ${problem}`);
    } else {
      named.push(setting);
    }
  }
  setText(addressProblem, problems.join(" "));
  return named;
}
