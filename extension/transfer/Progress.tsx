import './transfer.css';

/** Without `fraction`, it shows that work goes on but not how far it is. */
export function Progress({ label, fraction }: { label: string; fraction?: number }) {
  return (
    <div class="transfer-progress">
      {fraction === undefined ? (
        <progress aria-label="Progress" />
      ) : (
        <progress aria-label="Progress" value={fraction} />
      )}
      <span class="muted">{label}</span>
    </div>
  );
}
