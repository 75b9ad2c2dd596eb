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
  // Build tools, and the blanks in a manual's examples.
  /^@@[A-Za-z_][\w.-]*@@$/,
  /^<(?:[a-z]{3,}(?:[ _-][a-z]+)*|[A-Z]{3,}(?:[ _-][A-Z]+)*)>$/,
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

/** `$VAR`, `%VAR%`, `env:VAR`, `@VAR@` and `__VAR__`. A password can look like these, so the name must be a usual one. */
const BARE_NAME = [/^\$(\w+)$/, /^%(\w+)%$/, /^env:(?:\/\/)?(\w+)$/, /^@@?(\w+)@@?$/, /^__(\w+)__$/];
const USUAL_VARIABLE = /^(?:[A-Z]+\d?|[A-Z][A-Z\d]*(?:_[A-Z\d]+)+)$/;

/**
 * `$VAR` beside other text. To keep random secrets from matching, the name must be words in capitals, and all the other
 * text must be in lower case.
 */
const EMBEDDED_VARIABLE = /\$(?:[A-Z]{2,}(?:_[A-Z\d]+)*_[A-Z]{3,}\d?|[A-Z_]*(?:SECRET|PASSWORD|TOKEN))(?![\dA-Za-z])/g;
const PLAIN_TEXT = /^[a-z\d._:/-]*$/;

/** How other programs point at a secret that is kept elsewhere. */
const FOREIGN_REFERENCE = [
  /^env:(?:\/\/)?[A-Za-z_]\w*$/,
  /^file:(?:\.{0,2}\/|[\w.-]+[/.])\S+$/,
  /^vault:\S*[/#]\S+$/,
  /^(?:ref\+[a-z]+|op|sm|secrets?|secretref|awssm|gcpsm|ssm):\/\/\S+$/,
  /^arn:aws[\w-]*:(?:secretsmanager|ssm):/,
  /^@Microsoft\.KeyVault\(/,
];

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
  return bracketedPlaceholderIn(text) ?? embeddedVariableIn(text.trim());
}

function embeddedVariableIn(text: string): Placeholder | undefined {
  const otherText = text.replace(EMBEDDED_VARIABLE, '');
  return otherText !== text && PLAIN_TEXT.test(otherText) ? UNNAMED : undefined;
}

/** Whether a secret is a reference such as `file:/run/secrets/key` or `vault:path#key`. */
export function isForeignReference(secret: string): boolean {
  return FOREIGN_REFERENCE.some((syntax) => syntax.test(secret.trim()));
}

/** Whether a text stands for a secret, and is not one. The environment plays no part in the answer. */
export function standsForSecret(text: string): boolean {
  return placeholderIn(text, {}) !== undefined || isForeignReference(text);
}

/** How every message about a placeholder starts. None quotes the text, which could be a real secret. */
export const NOT_EXPANDED = 'holds a variable or template, which Postern does not expand';

export const NOT_FOLLOWED = "holds a reference in another program's syntax, which Postern does not follow";

/** What to do about a secret that really is such a text, or that has been in use as one. */
export const KEEP_LITERAL = 'To use this very text, or keep the sessions sealed with it, put it in a file';
