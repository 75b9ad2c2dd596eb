/** What routers, regular expressions and templates give a meaning to. Each matches only the characters that have it. */
const PATTERN_SYNTAX = [
  // Wildcards, {id}, <id>, [id], alternatives, anchors and escapes.
  /[*{}<>[\]|^\\]/,
  // A parameter, as in /:id or /file.:ext. In /things:batchGet and /Special:Login the colon is part of a name.
  /(?<=[/.@-]):(?=[A-Za-z_])/,
  // An anchor, or a variable such as $PREFIX or $(PREFIX). In /$metadata it is part of a name.
  /\$(?=\/|$|\(|[A-Z_][A-Z\d_]+(?:\/|$))/,
  // A parameter, as in /$id or /$userId, and a verb of printf.
  /(?<=\/)(?:\$(?=(?:id|\w+Id|\w+_id)(?:\/|$))|%(?=[sd](?:\/|$)))/,
  // A group, as in /(admin) or /admin(/x). In /Products(1) the brackets are part of a name.
  /(?<=\/)\(|\((?=\/)/,
  // A repetition, as in /.+ or /(a)+. In /c++ it is part of a name.
  /(?<=[.)])\+/,
  // A Windows variable, unless it could be an escape.
  /(?<=\/)%(?![\dA-F]{2})(?=[A-Z_][A-Z\d_]*%(?:\/|$))/,
  // The "all below" of Go and Bazel, and a list of paths.
  /(?<=\/)\.(?=\.\.(?:\/|$))/,
  /,(?= ?\/)/,
];
const PATTERN_CHARACTER = new RegExp(PATTERN_SYNTAX.map(({ source }) => source).join('|'), 'g');

/** Why a path cannot match what its author meant, and what to write instead. Nothing if it is a literal path. */
export function patternFault(path: string): string | undefined {
  if (path.search(PATTERN_CHARACTER) < 0) return undefined;
  const literal = path.replace(PATTERN_CHARACTER, percentEncoded);
  const problem = 'takes no wildcard, route parameter or regular expression; a path covers all that lies below it';
  const literalAdvice = literal.startsWith('/') ? ` If the characters are meant literally, write "${literal}"` : '';
  return `${problem}. ${adviceFor(path)}.${literalAdvice}`;
}

/** The same for the path of a URL. It reads the text as written, since parsing would encode some of the characters. */
export function patternFaultInUrl(url: string): string | undefined {
  const path = /^https?:\/\/[^/]*(\/[^?#]*)/i.exec(url)?.[1] ?? '';
  const fault = patternFault(path);
  return fault && `its path ${fault}`;
}

/** Undoes the encoding that `patternFault` advises, for a path that is compared with decoded ones. */
export function decodePatternCharacters(path: string): string {
  return path.replace(/%(?:2[48ABCE]|3[ACE]|5[BCDE]|7[BCD])/gi, decodeURIComponent);
}

function adviceFor(path: string): string {
  if (/\||,\s?\/|\{[^}]*,/.test(path)) return 'Write each path out, in an entry of its own';
  const unanchored = path.replace(/^[~*=\s]*\^/, '').replace(/\$(?=\/?$)/, '');
  const at = unanchored.search(PATTERN_CHARACTER);
  if (at < 0 && unanchored.startsWith('/')) return `Write "${unanchored.replace(/\/+$/, '/')}"`;
  const parent = unanchored.slice(0, unanchored.lastIndexOf('/', at) + 1);
  if (parent.length <= 1) return 'Write each path out';
  return `Write "${parent}" to cover everything there, or write each path out`;
}

function percentEncoded(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}
