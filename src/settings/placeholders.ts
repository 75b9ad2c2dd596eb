import type { Environment } from './sources.js';

/** Text that a shell or a template engine was meant to replace, such as `${VAR}`. Postern replaces none. */
export interface Placeholder {
  /** The variable to name in advice. It is `NAME` wherever the text could be part of a real secret. */
  readonly variable: string;
}

const UNNAMED: Placeholder = { variable: 'NAME' };

/** Syntaxes that are placeholders when they are the whole value. The first group, if any, is the variable. */
const WHOLE_VALUE = [
  // Shells, Compose, Spring and Kubernetes: ${VAR}, ${VAR:-default}, ${env:VAR}, $(VAR) and $(command).
  /^\$\$?\{(?:env[:.])?([a-z_]\w*)(?:[:?=+-].*)?\}$/is,
  /^\$\$?\(([a-z_]\w*)\)$/i,
  /^\$\$?\{.+\}$/s,
  /^\$\([a-z/<][^()]*\)$/i,
  // Helm, Jinja and ERB.
  /^\{\{.+\}\}$/s,
  /^<%.+%>$/s,
  // PowerShell, Caddy, Grafana, Symfony, Python and Azure Pipelines.
  /^\$env:([a-z_]\w*)$/i,
  /^\{(?:\$|env\.)([a-z_]\w*)(?::.*)?\}$/i,
  /^\$__(?:env|file)\{.+\}$/,
  /^%env\(.+\)%$/,
  /^%\(([a-z_]\w*)\)s$/i,
  /^#\{([a-z_]\w*)\}#?$/i,
  // Postern's own references, when quotes have turned them into text.
  /^\{\s*env:\s*([a-z_]\w*)\s*\}$/i,
  /^\{\s*"?(?:env|file|name)"?\s*:.+\}$/,
];

/** Syntaxes that a generated password is very unlikely to hold, so they count inside other text too. */
const INSIDE_TEXT = [
  /\$\{(?:[A-Z_][A-Z\d_]{2,}|[a-z_][a-z\d_.]{2,})(?::?[?=+-][^{}]*)?\}/,
  /\$\([A-Z_][A-Z\d_]{2,}\)/,
  /\{\{-?(?: [^{}]+ |\.[A-Za-z][\w.]+)-?\}\}/,
];

/** `$VAR`, `%VAR%`, `env:VAR` and `__VAR__`. A password can look like these, so the name must look like a variable's. */
const BARE_NAME = [/^\$(\w+)$/, /^%(\w+)%$/, /^env:(\w+)$/, /^__(\w+)__$/];
const USUAL_VARIABLE = /^(?:[A-Z]+\d?|[A-Z][A-Z\d]*(?:_[A-Z\d]+)+)$/;

/** Finds only the syntaxes that have brackets, which no real value is likely to share. */
export function bracketedPlaceholderIn(text: string): Placeholder | undefined {
  for (const syntax of WHOLE_VALUE) {
    const match = syntax.exec(text.trim());
    if (match) return match[1] ? { variable: match[1] } : UNNAMED;
  }
  return INSIDE_TEXT.some((syntax) => syntax.test(text)) ? UNNAMED : undefined;
}

export function placeholderIn(text: string, env: Environment): Placeholder | undefined {
  for (const syntax of BARE_NAME) {
    const name = syntax.exec(text.trim())?.[1];
    if (name === undefined) continue;
    if (typeof env[name] === 'string') return { variable: name };
    if (USUAL_VARIABLE.test(name)) return UNNAMED;
  }
  return bracketedPlaceholderIn(text);
}

/** How every message about a placeholder starts. None quotes the text, which could be a real secret. */
export const NOT_EXPANDED = 'holds a variable or template, which Postern does not expand';

/** What to do about a secret that really is such a text, or that has been in use as one. */
export const KEEP_LITERAL = 'To use this very text, or keep the sessions sealed with it, put it in a file';
