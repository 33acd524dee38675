import { type ComponentType, h } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { Failed, Loading } from '../../ui/EmptyState.tsx';
import { useAsync } from '../../ui/use-async.ts';

/** A view whose code loads when it is first shown, and whose failure leaves the rest of the panel working. */
export function lazy<Props extends object>(load: () => Promise<ComponentType<Props>>): ComponentType<Props> {
  let View: ComponentType<Props> | undefined;
  return (props) => {
    const [crash, retry] = useErrorBoundary();
    const { error, reload } = useAsync(async () => {
      View ??= await load();
    }, []);
    if (crash) return <Failed title="This view failed" error={crash} onRetry={retry} />;
    if (error) return <Failed title="This view did not load. Reopen DevTools." error={error} onRetry={reload} />;
    return View ? h(View, props) : <Loading />;
  };
}
