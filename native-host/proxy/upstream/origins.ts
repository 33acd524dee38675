import { setMaxListeners } from 'node:events';
import type { Origin } from '../session/target.ts';
import type { Link } from './connection.ts';
import { type Dial, dial, type Network } from './dialer.ts';
import { OriginPool, type Waiter } from './origin-pool.ts';

const CLOSED = new Error('the client has gone');

/**
 * The origin connections of one client connection. They are never shared with another client, so a sign-in tied
 * to a connection stays its own, and they end with it, as they would without a proxy.
 */
export class Origins {
  readonly #currentNetwork: () => Network;
  readonly #mayBorrow: Dial['mayBorrow'];
  readonly #pools = new Map<string, OriginPool>();
  readonly #retired: OriginPool[] = [];
  #closing: AbortController | undefined;
  #isClosed = false;

  constructor(currentNetwork: () => Network, mayBorrow: Dial['mayBorrow']) {
    this.#currentNetwork = currentNetwork;
    this.#mayBorrow = mayBorrow;
  }

  acquire(origin: Origin, protocol: 'h2' | 'http/1.1' | 'upgrade', waiter: Waiter): void {
    const key = `${protocol} ${origin.secure} ${origin.host} ${origin.port} ${origin.address}`;
    const network = this.#currentNetwork();
    let pool = this.#pools.get(key);
    if (pool && pool.network !== network) {
      pool.retire();
      this.#retired.push(pool);
      pool = undefined;
    }
    if (!pool) {
      for (const [name, other] of this.#pools) if (other.isEmpty) this.#pools.delete(name);
      const alpn = protocol === 'h2' ? ['h2', 'http/1.1'] : ['http/1.1'];
      pool = new OriginPool(network, this.#request(origin, protocol === 'upgrade' ? 'upgrade' : 'http', alpn));
      this.#pools.set(key, pool);
    }
    pool.acquire(waiter);
  }

  /** A connection outside the pools. The caller closes it. */
  open(origin: Origin, purpose: 'bytes' | 'upgrade', alpn: string[] = []): Promise<Link> {
    return dial(this.#currentNetwork(), this.#request(origin, purpose, alpn));
  }

  dropIdle(): void {
    for (const pool of this.#pools.values()) pool.dropIdle();
  }

  close(): void {
    this.#isClosed = true;
    this.#closing?.abort(CLOSED);
    for (const pool of [...this.#pools.values(), ...this.#retired]) pool.destroy();
  }

  #request(origin: Origin, purpose: Dial['purpose'], alpn: string[]): Dial {
    if (!this.#closing) {
      this.#closing = new AbortController();
      setMaxListeners(0, this.#closing.signal);
      if (this.#isClosed) this.#closing.abort(CLOSED);
    }
    return { origin, purpose, alpn, mayBorrow: this.#mayBorrow, signal: this.#closing.signal };
  }
}
