// A normal submission reads the form at the click. Ours comes later, and by then the page may have
// disabled, changed or replaced controls. We undo that while we submit.
import { controlsOf, typedInputsOf } from './challenge.js';

type Control = HTMLInputElement | HTMLButtonElement | HTMLFieldSetElement;

/** Calls `submit` with the form as it was, and with the clicked button or a copy of it. */
export type Replay = (submit: (submitter: HTMLElement | null) => void) => void;

export function snapshotOf(form: HTMLFormElement, submitter: HTMLElement | null): Replay {
  const controls = controlsOf(form) as Control[];
  const enabled = controls.filter(({ disabled }) => !disabled);
  const typed = typedInputsOf(form).map((input) => ({ input, submitted: input.value }));
  const copy = submitter?.cloneNode() as HTMLElement | undefined;

  return (submit) => {
    const disabled = enabled.filter((control) => control.disabled);
    const edited = typed
      .map((field) => ({ ...field, latest: field.input.value }))
      .filter(({ submitted, latest }) => latest !== submitted);
    const isReplaced = submitter && (submitter as Control).form !== form;
    for (const control of disabled) control.disabled = false;
    for (const { input, submitted } of edited) input.value = submitted;
    if (isReplaced) form.append(copy!);
    try {
      submit(isReplaced ? copy! : submitter);
    } finally {
      for (const control of disabled) control.disabled = true;
      // A value that a submit handler has set stays.
      for (const { input, submitted, latest } of edited) {
        if (input.value === submitted) input.value = latest;
      }
      copy?.remove();
    }
  };
}
