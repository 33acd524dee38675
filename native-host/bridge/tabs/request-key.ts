/** A request as both the browser and the proxy name it: no credentials, no fragment, and a WebSocket as HTTP. */
export const requestKey = (method: string, url: string): string =>
  `${method} ${url.replace(/^(?:ws|http)(s?:\/\/)(?:[^/?#]*@)?([^#]*).*$/s, 'http$1$2')}`;
