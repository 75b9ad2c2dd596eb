/** Names that people give to a route's parameters, and that no API gives to an operation. */
const PARAMETER =
  '(?:id|uid|uuid|name|slug|user|username|tenant|org|project|namespace|prefix|base|path|version|lang|locale|' +
  '\\w+(?:Id|ID|Name|Slug|Path|Prefix|_id|_name|_slug|_path|_prefix))';

/** What routers, regular expressions and templates give a meaning to. Each matches only the characters that have it. */
const PATTERN_SYNTAX = [
  // Wildcards, {id}, <id>, [id], alternatives, anchors and escapes.
  /[*{}<>[\]|^\\]/,
  // A parameter, as in /:id, /v:version or /file.:ext. In /things:batchGet and /Special:Login the colon is part of a name.
  /(?<=[/.@_-]|\/v):(?=[A-Za-z_])/,
  /(?<=\/):(?=[\d\u0080-\uffff])/,
  // An anchor, or a variable such as $PREFIX or $(PREFIX). In /$metadata it is part of a name.
  /\$(?=\/|$|\(|[A-Z_][A-Z\d_]+(?:\/|$))/,
  // A parameter, as in /$id or /$userName, or a captured group, as in /$1.
  new RegExp(`(?<=/)\\$(?=(?:${PARAMETER}|\\d)(?:/|$))`),
  // A verb of printf, as in /%s or /%(id)s.
  /(?<=\/)%(?=[sd](?:\/|$))|%(?=\(\w+\)[sd])/,
  // A group, as in /(admin) or /admin(/x). In /Products(1) the brackets are part of a name.
  /(?<=\/)\(|\((?=\/)/,
  // A repetition, as in /.+ or /(a)+. In /c++ it is part of a name.
  /(?<=[.)])\+/,
  // A repetition or wildcard at the end, as in /admin/+. In Gerrit's /c/project/+ it is a name.
  /(?<!^\/c\/.*)(?<=\/)\+$/,
  // A Windows variable, unless it could be an escape.
  /(?<=\/)%(?![\dA-F]{2})(?=[A-Z_][A-Z\d_]*%(?:\/|$))/,
  // The "all below" of Go and Bazel, and a list of paths.
  /(?<=\/)\.(?=\.\.(?:\/|$))/,
  /,(?= ?\/)/,
];
const PATTERN_CHARACTER = new RegExp(PATTERN_SYNTAX.map(({ source }) => source).join('|'), 'g');

/** The segments that OData, FHIR and Azure Storage begin with a dollar sign. Any name with a hyphen counts too. */
const DOLLAR_NAME =
  '(?:metadata|batch|count|value|ref|links|entity|all|each|query|crossjoin|filter|root|web|logs|' +
  'export|import|everything|validate|expand|lookup|translate|subsumes|match|meta|document|graphql|apply|\\w+-[\\w-]+)';

/** What may be a pattern, but is also found in real paths. */
const DOUBTFUL_SYNTAX = [
  // A parameter, or an operation that an API has defined for itself.
  new RegExp(`(?<=/)\\$(?=\\w)(?!${DOLLAR_NAME}(?:/|$))`),
  // A parameter after other text, as in /user:id.
  new RegExp(`:(?=${PARAMETER}(?:/|$))`),
  // A wildcard or a repetition, as in /users/+/keys or /admin+.
  /(?<!^\/c\/.*|\+)\+(?=\/|$)/,
];
const DOUBTFUL_CHARACTER = new RegExp(DOUBTFUL_SYNTAX.map(({ source }) => source).join('|'), 'g');

/** A warning about a path that is accepted, but may have been meant as a pattern. */
export function patternDoubt(path: string): string | undefined {
  const literal = path.replace(DOUBTFUL_CHARACTER, percentEncoded);
  if (literal === path) return undefined;
  return `"${path}" looks like a pattern, but matches only these very characters. If that is meant, write "${literal}"`;
}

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
