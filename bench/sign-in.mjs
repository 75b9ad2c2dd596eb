// Gets credentials the way a browser or a script does.

export const PASSWORD = 'bench-password';

const unescaped = (text) => text.replaceAll('&amp;', '&');

/** Follows redirects, fills in the password form and approves a consent page. Returns the cookies, by name. */
export async function signIn(url, username = 'user0') {
  const cookies = new Map();
  let next = { url };
  for (let step = 0; step < 20; step++) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(next.url, { ...next, redirect: 'manual', headers: { accept: 'text/html', cookie } });
    for (const line of response.headers.getSetCookie()) cookies.set(...line.split(';')[0].split(/=(.*)/s, 2));
    const text = await response.text();
    const location = response.headers.get('location');
    const action = /<form[^>]*action="([^"]*)"/.exec(text)?.[1];
    if (location) next = { url: new URL(location, next.url) };
    else if (action) {
      const fields = [...text.matchAll(/<input[^>]*name="(?!username)(\w+)" value="([^"]*)"/g)].map(
        ([, name, value]) => [name, unescaped(value)],
      );
      const body = new URLSearchParams([...fields, ['username', username], ['password', PASSWORD], ['approve', '1']]);
      next = { url: new URL(unescaped(action), next.url), method: 'POST', body };
    } else if (response.ok) return cookies;
    else throw new Error(`signing in ended with ${response.status} at ${next.url}: ${text.slice(-400)}`);
  }
  throw new Error('signing in never ended');
}

export async function cookieFor(url, name = '_postern') {
  return { cookie: `${name}=${(await signIn(url)).get(name)}` };
}

export async function tokenFrom(url, username = 'user0') {
  const headers = { authorization: `Basic ${btoa(`${username}:${PASSWORD}`)}`, 'x-csrf-token': '1' };
  const path = '/oauth/authorize?client_id=openshift-challenging-client&response_type=token';
  const location = (await fetch(url + path, { headers, redirect: 'manual' })).headers.get('location');
  return { authorization: `Bearer ${new URLSearchParams(new URL(location).hash.slice(1)).get('access_token')}` };
}
