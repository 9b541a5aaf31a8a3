// Shows what each replica received, and what two of them would learn together.

import { counted, element } from "./dom.js";
import { bitsOf, isQuery, isSplit, type Sent } from "./traffic.js";

const WIDTH = 768;
const MOST_REQUESTS_SHOWN = 8;

export function showViews(container: HTMLElement, replicas: string[], log: Sent[]): void {
  container.replaceChildren();
  const received: Uint8Array[] = [];
  for (const [place, replica] of replicas.entries()) {
    const sent = log.filter(({ url }) => url.startsWith(`${replica}/`));
    const requests = sent.filter(({ hasArrived }) => hasArrived);
    const bits = bitsOf(requests);
    const card = addCard(container, "replica", `Replica ${place + 1}`, replica);
    if (bits.length > 0) {
      received.push(bits);
      const ones = bits.reduce((sum, bit) => sum + bit, 0);
      const caption = `${counted(bits.length, "random bit")}, ${ones.toLocaleString("en")} set`;
      draw(card, bits, caption, false);
      card.append(element("p", "quiet", caption));
    } else if (!sent.some(isQuery)) {
      card.append(element("p", "quiet", "It was sent no query."));
    }
    card.append(requestList(replica, requests));
    const lost = sent.length - requests.length;
    if (lost > 0) {
      const doubt = `${counted(lost, "request")} got no reply, and may never have arrived.`;
      card.append(element("p", "quiet", doubt));
    }
  }
  // In a split query, the bit that differs may be that of any bucket in the batch.
  if (received.length >= 2 && !log.some(isSplit))
    showDifference(container, received[0], received[1]);
}

function showDifference(container: HTMLElement, one: Uint8Array, other: Uint8Array): void {
  const difference = one.map((bit, place) => bit ^ other[place]);
  const bucket = difference.indexOf(1);
  // If a replica dropped out, the others were asked again, and these two are not of one plan.
  if (bucket < 0 || difference.includes(1, bucket + 1)) return;
  const card = addCard(container, "together", "The difference", "Only your browser has both");
  const caption = `1 bit differs, at bucket ${bucket.toLocaleString("en")}`;
  draw(card, difference, caption, true);
  const rest =
    "Each replica adds up the buckets whose bits are set. Between their answers all others " +
    "cancel, and this one is left: the place where your entry would be.";
  card.append(element("p", "quiet", caption), element("p", "quiet", rest));
}

function addCard(container: HTMLElement, kind: string, title: string, note: string): HTMLElement {
  const heading = element("header", "", element("h3", "", title), element("p", "quiet", note));
  return container.appendChild(element("article", `card ${kind}`, heading));
}

function requestList(replica: string, requests: Sent[]): HTMLElement {
  const items = requests.slice(0, MOST_REQUESTS_SHOWN).map(({ url, method, body }) => {
    const line = element("span", "", `${method} ${url.slice(replica.length)}`);
    line.title = line.textContent;
    return element("li", "", line, element("span", "", body ? counted(body.length, "byte") : ""));
  });
  const more = requests.length - items.length;
  if (more > 0) items.push(element("li", "", `and ${more.toLocaleString("en")} more`));
  return element("ul", "requests", ...items);
}

/** Draws a square for each bit that is set, and perhaps a ring so that a lone one can be found. */
function draw(card: HTMLElement, bits: Uint8Array, caption: string, isRinged: boolean): void {
  const columns = Math.min(bits.length, 2 ** Math.ceil(Math.log2(2 * bits.length) / 2));
  const cell = Math.max(1, Math.floor(WIDTH / columns));
  const gap = Math.floor(cell / 8);
  const canvas = card.appendChild(element("canvas", ""));
  canvas.width = columns * cell;
  canvas.height = Math.ceil(bits.length / columns) * cell;
  canvas.role = "img";
  canvas.ariaLabel = caption;
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.fillStyle = pen.strokeStyle = getComputedStyle(canvas).color;
  pen.lineWidth = canvas.width / 200;
  for (const [place, bit] of bits.entries()) {
    if (!bit) continue;
    const left = (place % columns) * cell;
    const top = Math.floor(place / columns) * cell;
    pen.fillRect(left + gap / 2, top + gap / 2, cell - gap, cell - gap);
    if (isRinged && columns > 16) {
      pen.arc(left + cell / 2, top + cell / 2, canvas.width / 24, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
}
