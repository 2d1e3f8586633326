import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../api/query.js';
import { Button } from './button.js';
import { Problem } from './problem.js';

interface DialogProps {
  title: string;
  /** Escape, the cross, or a press beside it. The owner then stops rendering it. */
  onClose: () => void;
  /** Enter in a field, or a button of type submit. */
  onSubmit?: () => void;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** Modal for as long as it is rendered; a sheet from below on a phone. The focus returns to where it was. */
export function Dialog({ title, onClose, onSubmit, actions, children }: DialogProps): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  const onPointerDown = ({ target, clientX: x, clientY: y }: PointerEvent): void => {
    const box = element.current?.getBoundingClientRect();
    if (target === element.current && box && (x < box.left || x > box.right || y < box.top || y > box.bottom))
      onClose();
  };
  return (
    <dialog
      ref={element}
      class="dialog"
      aria-labelledby={id}
      onCancel={onClose}
      onPointerDown={onPointerDown}
    >
      <form
        class="stack"
        onSubmit={(event) => {
          event.preventDefault();
          onSubmit?.();
        }}
      >
        <div class="dialog-head">
          <h2 id={id}>{title}</h2>
          <Button kind="quiet" icon="close" label="Close" onClick={onClose} />
        </div>
        {children}
        {actions && <div class="row dialog-actions">{actions}</div>}
      </form>
    </dialog>
  );
}

/** The actions of a dialog that edits something. */
export function SaveOrCancel({ isBusy, onClose }: { isBusy: boolean; onClose: () => void }): JSX.Element {
  return (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button kind="primary" type="submit" isBusy={isBusy}>
        Save
      </Button>
    </>
  );
}

interface ConfirmProps extends Pick<DialogProps, 'title' | 'onClose' | 'children'> {
  verb: string;
  work: () => Promise<unknown>;
}

/** Asks before what cannot be undone. It closes when `work` has succeeded, and else shows why not. */
export function Confirm({ title, verb, work, onClose, children }: ConfirmProps): JSX.Element {
  const { run, isBusy, error } = useAction();
  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button kind="danger" isBusy={isBusy} onClick={() => run(() => work().then(onClose))}>
        {verb}
      </Button>
    </>
  );
  return (
    <Dialog title={title} onClose={onClose} actions={actions}>
      {children && <p>{children}</p>}
      <Problem error={error} />
    </Dialog>
  );
}
