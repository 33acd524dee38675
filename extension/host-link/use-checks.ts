import { useEffect } from 'preact/hooks';
import { checkAgain, status } from './client.ts';

const AGAIN_MS = 1500;

/**
 * Checks the set-up when a page opens, and repeats while there is a problem, so that a fix in a terminal shows at once.
 */
export function useChecks(): void {
  useEffect(() => {
    let isChecking = false;
    async function check(isRepeat: boolean): Promise<void> {
      isChecking = true;
      await checkAgain({ isRepeat }).catch(() => {});
      isChecking = false;
    }
    void check(false);
    const timer = setInterval(() => {
      const { problem, localhostBypassed, trust, host } = status.peek();
      const isAmiss = problem || localhostBypassed || host !== 'connected' || trust === 'untrusted';
      if (isAmiss && !isChecking && !document.hidden) void check(true);
    }, AGAIN_MS);
    return () => clearInterval(timer);
  }, []);
}
