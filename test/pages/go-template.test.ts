import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileTemplates } from '../../src/pages/go-template/template.js';

const compile = (text, other = '') =>
  compileTemplates([
    { origin: '/t/page.html', text },
    { origin: '/t/other.html', text: other },
  ])('page.html', ['Text', 'Empty', 'On', 'Footer']);
const render = (text, Text = 'x') => compile(text)({ Text, Empty: '', On: true, Footer: { html: '<i>f</i>' } });

describe('a Go template', () => {
  it.each([
    ['{{define "page.html"}}a {{.Text}}{{end}}', 'a x'],
    ['{{ if .Empty }}a{{ else if .On }}b{{ else }}c{{ end}}', 'b'],
    ['{{ if eq .Footer "-" }}{{ else if eq .Footer ""}}none{{ else }}{{.Footer}}{{ end }}', '<i>f</i>'],
    ['{{if and .On (not .Empty) (ne .Text `y`)}}yes{{end}}', 'yes'],
    ['{{or .Empty "a }} b"}}', 'a }} b'],
    ['{{with .Text}}{{.}}{{$.Text}}{{else}}none{{end}}', 'xx'],
    ['a \n{{- /* }} */ -}}\n b', 'ab'],
    ['{{define "link"}}{{.Text}}{{end}}{{template "link" .}}{{block "b" .}}!{{end}}', 'x!'],
    ['<input {{if .On}}checked{{end}}>', '<input checked>'],
    ['<!-- {{.Text}} -->{{.Text | html}}', '<!--  -->x'],
  ])('renders %j', (text, expected) => {
    expect(render(text)).toBe(expected);
  });

  it('may use what the other file defines', () => {
    expect(compile('{{template "head"}}', '{{define "head"}}hi{{end}}')({})).toBe('hi');
  });

  it.each([
    ['<p>{{.Text}}', `<b a="'">`, '<p>&#60;b a=&#34;&#39;&#34;&#62;'],
    ['<title>{{.Footer}}</title>', '', '<title>&#60;i&#62;f&#60;/i&#62;</title>'],
    ['<input value="{{.Text}}">', '/a?b&c"', '<input value="/a?b&#38;c&#34;">'],
    ['<input value={{.Text}}>', 'a onfocus=b', '<input value=a&#32;onfocus&#61;b>'],
    ['<a href="{{.Text}}">', 'javascript:alert(1)', '<a href="#ZgotmplZ">'],
    ['<a href="{{.Text}}/start">', '/a b%20', '<a href="/a%20b%20/start">'],
    ['<a href="/start?rd={{.Text}}">', '/a?b&c', '<a href="/start?rd=%2fa%3fb%26c">'],
    ['<a href="/start?rd={{.Text | urlquery}}">', '/a', '<a href="/start?rd=%2fa">'],
    [
      '<meta http-equiv="refresh" content="0; url=/s?rd={{.Text}}">',
      '/&',
      '<meta http-equiv="refresh" content="0; url=/s?rd=%2f%26">',
    ],
    ['<script>go({{.Text}}, {{.On}})</script>', '</', '<script>go("\\u003c\\u002f",  true )</script>'],
    [`<script>a = /'/; // it's\nb = '{{.Text}}'</script>`, "'", `<script>a = /'/; // it's\nb = '\\u0027'</script>`],
    ['<a onclick="go({{.Text}})">', '"', '<a onclick="go(&#34;\\u0022&#34;)">'],
  ])('escapes for the place in %j', (text, value, expected) => {
    expect(render(text, value)).toBe(expected);
  });

  it('lets no text out of a script, a string in it, or an attribute', () => {
    const parts = fc.constantFrom(
      '"',
      "'",
      '`',
      '\\',
      '</script>',
      '<!--',
      '\n',
      '\u2028',
      '${',
      '&',
      ' ',
      '>',
      'é',
      '😀',
      'a',
    );
    const script = compile(`<script>[{{.Text}}, "{{.Text}}", '{{.Text}}']</script>`);
    const tag = compile(`<a b="{{.Text}}" c='{{.Text}}' d={{.Text}} href="{{.Text}}">`);
    fc.assert(
      fc.property(fc.string({ unit: parts }), (Text) => {
        const [, code] = /^<script>([^<]*)<\/script>$/.exec(script({ Text }));
        expect(new Function(`return ${code}`)()).toEqual([Text, Text, Text]);
        expect(tag({ Text })).toMatch(/^<a b="[^"<>]*" c='[^'<>]*' d=[^\s"'<>`]+ href="[^"<>]*">$/);
      }),
    );
  });

  it.each([
    ['{{range .Text}}{{end}}', 'does not support {{range}}'],
    ['{{printf "%s" .Text}}', 'does not support printf'],
    ['{{$a := .Text}}', 'does not support $a'],
    ['{{.Txet}}', 'no field Txet; did you mean "Text"?'],
    ['{{with .Text}}{{.On}}{{end}}', 'write $.On'],
    ['{{if .On}}', 'has no {{end}}'],
    ['{{end}}', 'closes nothing'],
    ['{{.Text', 'never closed'],
    ['{{eq .Text}}', 'a value is missing'],
    ['{{template "none"}}', 'no template is called "none"'],
    ['{{template "page.html" .}}', 'without end'],
    ['<a {{.Text}}>', 'in a tag'],
    ['<{{.Text}}>', 'in a tag'],
    ['<style>{{.Text}}</style>', 'in a style sheet'],
    ['<p style="{{.Text}}">', 'in the attribute "style"'],
    ['<a href="javascript:{{.Text}}">', 'in a javascript:'],
    ['<script>`{{.Text}}`</script>', 'in a template literal'],
    ['{{if .On}}<a href="{{end}}', 'the branches end in different parts'],
    ['<script>{{if .On}}"{{end}}</script>', 'the branches end in different parts'],
  ])('is refused with its file and line for %j', (text, message) => {
    expect(() => compile(`\n\n${text}`)).toThrow(/^\/t\/page\.html:3: /);
    expect(() => compile(text)).toThrow(message);
  });
});
