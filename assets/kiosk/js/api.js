// Talking to swish: requests, and an event stream that mends itself.

const RETRY_MS = 1500;
/** A heartbeat comes every ten seconds, so a longer silence is a dead line. */
const SILENCE_MS = 25_000;
const REQUEST_MS = 15_000;

export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} [status] absent when nothing answered
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {"GET" | "POST" | "PUT" | "DELETE"} method
 * @param {string} route
 * @param {object} [body]
 * @returns {Promise<any>} the answer's JSON, if it has any
 * @throws {Refusal}
 */
export async function request(method, route, body) {
  const response = await fetch(`/api/${route}`, {
    method,
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(REQUEST_MS),
  }).catch(() => Promise.reject(new Refusal("swish did not answer; try again")));
  const answer = await response.json().catch(() => undefined);
  if (!response.ok) throw new Refusal(answer?.error ?? response.statusText, response.status);
  return answer;
}

/**
 * Listens for ever. A hidden page hangs up, which leaves its place to others.
 * @param {(message: import("./state.js").Message) => void} onMessage
 * @param {(crowded: boolean) => void} onLost `crowded` when swish is there but has no stream to spare
 */
export function listen(onMessage, onLost) {
  /** @type {EventSource | undefined} */
  let source;
  let timer = 0;

  /**
   * @param {() => void} next
   * @param {number} delay
   */
  function schedule(next, delay) {
    clearTimeout(timer);
    timer = setTimeout(next, delay);
  }

  function connect() {
    source?.close();
    clearTimeout(timer);
    if (document.hidden) return;
    source = new EventSource("/api/events");
    source.onerror = lose;
    source.onmessage = ({ data }) => {
      schedule(lose, SILENCE_MS);
      onMessage(JSON.parse(data));
    };
    schedule(lose, SILENCE_MS);
  }

  function lose() {
    const lost = source;
    // A stream that was refused is closed already. It does not say why, so a request must.
    const refused = lost?.readyState === EventSource.CLOSED;
    lost?.close();
    schedule(connect, RETRY_MS);
    if (!refused) return onLost(false);
    request("GET", "state").then(
      () => source === lost && onLost(true),
      (/** @type {Refusal} */ { status }) => (status === 401 ? location.reload() : source === lost && onLost(false)),
    );
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}
