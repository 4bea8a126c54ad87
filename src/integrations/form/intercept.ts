// Holds back a form's submission until it has an answer, and then submits the form again.
import { solve } from '../../remote/solver/index.js';
import { submitWithAnswer, withdrawAnswer } from './answer-field.js';
import { fetchChallenge, type Submission, typedValues, wantsRelief } from './challenge.js';
import { reportFallback, showBusy } from './status.js';

const DOUBLE_CLICK_MS = 500;

const busyForms = new WeakSet<HTMLFormElement>();
const latestSubmissions = new WeakMap<HTMLFormElement, { at: number; typed: string }>();
let isResubmitting = false;
let isUserClicking = false;

async function answerFor(
  submission: Submission,
  signal: AbortSignal,
  onProgress: (share: number) => void,
): Promise<string> {
  const budget = submission.form.getAttribute('data-makwa-budget');
  const { challenge, isRequired } = await fetchChallenge(submission, signal);
  const budgetMs = budget && !isRequired ? Number(budget) : undefined;
  return solve(challenge, { budgetMs, signal, onProgress });
}

async function relieve(submission: Submission): Promise<void> {
  const { form } = submission;
  const leaving = new AbortController();
  const leave = (): void => leaving.abort();
  addEventListener('pagehide', leave);
  busyForms.add(form);
  const busy = showBusy(form);

  const outcome = await answerFor(submission, leaving.signal, busy.report).catch(
    (error: Error) => error,
  );
  // A browser ignores requestSubmit() until the task of the first submit event has ended.
  await new Promise((resolve) => setTimeout(resolve));
  removeEventListener('pagehide', leave);
  busyForms.delete(form);
  busy.end();
  // The user has gone elsewhere, and the back button must not submit the form.
  if (leaving.signal.aborted || !form.isConnected) return;

  const answer = typeof outcome === 'string' ? outcome : undefined;
  if (!answer) reportFallback(form, outcome as Error);
  isResubmitting = true;
  submitWithAnswer(submission, answer);
  isResubmitting = false;
}

/** A solve can end between the two clicks of a double click. */
function isSecondClick({ form, typed }: Submission): boolean {
  const latest = latestSubmissions.get(form);
  return isUserClicking && latest?.typed === typed && Date.now() - latest.at < DOUBLE_CLICK_MS;
}

function onSubmit(event: SubmitEvent): void {
  const { target: form, submitter } = event;
  if (isResubmitting || !(form instanceof HTMLFormElement)) return;
  withdrawAnswer(form);
  // An event that a script made up submits nothing, so it must not become a real submission.
  if (!event.isTrusted || event.defaultPrevented || !wantsRelief(form, submitter)) return;
  event.preventDefault();
  event.stopImmediatePropagation();

  const submission = { form, submitter, typed: typedValues(form) };
  if (busyForms.has(form) || isSecondClick(submission)) return;
  latestSubmissions.set(form, { at: Date.now(), typed: submission.typed });
  relieve(submission);
}

function onClick({ isTrusted }: Event): void {
  isUserClicking = isTrusted;
  setTimeout(() => {
    isUserClicking = false;
  });
}

/** Capturing on the window comes before the page's own handlers, and covers forms added later. */
export function interceptSubmissions(): void {
  addEventListener('submit', onSubmit, true);
  addEventListener('click', onClick, true);
}
