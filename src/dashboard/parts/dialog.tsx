import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Form } from "../forms/form.js";

interface DialogProps {
  title: string;
  /** The label of the button that confirms. */
  verb: string;
  look?: "danger" | "primary" | "small";
  isDisabled?: boolean;
  onSubmit: () => Promise<unknown>;
  children: ComponentChildren;
}

/** A confirmation dialog, which is open for as long as it is rendered. */
export function Dialog({
  title,
  verb,
  look,
  isDisabled,
  onSubmit,
  onClose,
  children,
}: DialogProps & { onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      <Form
        verb={verb}
        isDangerous={look === "danger"}
        isDisabled={isDisabled}
        onSubmit={() => onSubmit().then(close)}
        onBack={close}
      >
        {children}
      </Form>
    </dialog>
  );
}

/** A button that opens a confirmation dialog. The dialog stays open, with the reason, if the action fails. */
export function DialogButton(props: DialogProps & { label: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={props.look} onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {isOpen && <Dialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
