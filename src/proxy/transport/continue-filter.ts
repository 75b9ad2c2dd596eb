const STATUS_END = 'HTTP/1.1 100'.length;
const INTERIM = /^HTTP\/1\.\d 1(?!01)\d\d$/;
const [CR, LF, NINE] = [0x0d, 0x0a, 0x39];

/**
 * Renumbers each "100 Continue" that comes before a final reply to the unassigned 109, in place.
 *
 * RFC 9110 section 15.2 has a client accept any interim reply, asked for or not. undici accepts all but 100, on which
 * it drops the connection. This filter only finds the status digits: undici still parses and checks every byte.
 */
export class ContinueFilter {
  private active = false;
  /** The current reply, up to the end of its status. */
  private start = '';
  /** How many line ends have followed each other. The second one ends an interim reply. */
  private lineEnds = 0;

  /** The next byte is the first of a reply. */
  expectReply(): void {
    this.active = true;
    this.start = '';
  }

  apply(bytes: Buffer): void {
    for (let at = 0; this.active && at < bytes.length; at++) {
      if (this.start.length < STATUS_END) this.readStatus(bytes, at);
      else this.skipInterimReply(bytes[at] as number);
    }
  }

  private readStatus(bytes: Buffer, at: number): void {
    const byte = bytes[at] as number;
    const isLeadingLineEnd = this.start === '' && (byte === CR || byte === LF);
    if (isLeadingLineEnd) return;
    this.start += String.fromCharCode(byte);
    if (this.start.length < STATUS_END) return;

    this.active = INTERIM.test(this.start);
    this.lineEnds = 0;
    if (this.active && this.start.endsWith('100')) bytes[at] = NINE;
  }

  private skipInterimReply(byte: number): void {
    if (byte === LF) this.lineEnds++;
    else if (byte !== CR) this.lineEnds = 0;
    if (this.lineEnds === 2) this.expectReply();
  }
}
