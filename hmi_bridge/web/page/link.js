// The page's link to its server: views come in, commands go out.

const SILENCE = 3000; // ms without a view, which comes every second, before the server counts as gone
const RETRY = 500; // ms
const language = document.documentElement.lang;

// A browser may be set to refuse storage; then a choice lasts until the page is reloaded.
export function recall(key) {
  try { return localStorage.getItem(key); } catch { return null; }
}

export function remember(key, value) {
  try { localStorage.setItem(key, value); } catch { /* see above */ }
}

let token = recall("token");
let reconnect;

export function ask(path, query = {}, options = {}, bearer = token) {
  const headers = { ...options.headers };
  if (bearer) headers.Authorization = `Bearer ${encodeURIComponent(bearer)}`;
  return fetch(`${path}?${new URLSearchParams({ language, ...query })}`, { ...options, headers });
}

// A token in the address replaces the stored one only once the server has accepted it.
export async function takeToken(tell) {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!given) return;
  history.replaceState(null, "", location.pathname + location.search);
  let answer;
  while (!(answer = await ask("token", {}, {}, given).catch(() => null))) await serverIsBack();
  if (!answer.ok) return tell(await answer.text());
  remember("token", token = given);
  reconnect(); // the views may now hold more
}

// Not by trying the WebSocket: after many failures, a browser holds each new one back for seconds.
async function serverIsBack() {
  const probe = () => fetch("icon.svg", { method: "HEAD", signal: AbortSignal.timeout(SILENCE) });
  do await new Promise((resolve) => setTimeout(resolve, RETRY));
  while (!await probe().catch(() => false));
}

// Calls show(view) with each view, and lost() whenever they stop coming. It never gives up.
export function follow(show, lost) {
  const query = new URLSearchParams({ language, token: token ?? "" });
  const socket = new WebSocket(`ws://${location.host}/view?${query}`);
  let watchdog = setTimeout(giveUp, SILENCE);

  function close() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    reconnect = () => {};
  }

  function giveUp() {
    close();
    lost();
    serverIsBack().then(() => follow(show, lost));
  }

  reconnect = () => {
    close();
    follow(show, lost);
  };
  socket.onclose = giveUp;
  socket.onmessage = (event) => {
    const message = JSON.parse(event.data);
    if (message.edition !== document.documentElement.dataset.edition) return location.reload();
    show(message.view); // if this throws, the watchdog runs out: a stale page must not look well
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE);
  };
}

// Resolves to the reason for a refusal, or to nothing. Rejects without a server.
export async function send(method, args) {
  const headers = { "Content-Type": "application/json" };
  const answer = await ask(`call/${method}`, {}, { method: "POST", headers, body: JSON.stringify(args) });
  return answer.ok ? "" : answer.text();
}
