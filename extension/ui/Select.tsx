interface Props<Value extends string> {
  value: Value;
  options: readonly (Value | { value: Value; label: string })[];
  onChange(value: Value): void;
  /** The accessible name; leave it out inside a Field. */
  label?: string;
  disabled?: boolean;
  class?: string;
}

export function Select<Value extends string>({ options, onChange, label, ...rest }: Props<Value>) {
  return (
    <select aria-label={label} onChange={(event) => onChange(event.currentTarget.value as Value)} {...rest}>
      {options.map((option) => {
        const { value, label: text } = typeof option === 'string' ? { value: option, label: option } : option;
        return (
          <option key={value} value={value}>
            {text}
          </option>
        );
      })}
    </select>
  );
}
