import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Form } from "../forms/form.js";

interface DialogButtonProps {
  label: string;
  title: string;
  /** The label of the button that confirms. */
  verb: string;
  look?: "danger" | "primary" | "small";
  onSubmit: () => Promise<unknown>;
  children: ComponentChildren;
}

function Dialog({
  title,
  verb,
  look,
  onSubmit,
  onClose,
  children,
}: DialogButtonProps & { onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      <Form
        verb={verb}
        isDangerous={look === "danger"}
        onSubmit={() => onSubmit().then(close)}
        onBack={close}
      >
        {children}
      </Form>
    </dialog>
  );
}

/** A button that opens a confirmation dialog. The dialog stays open, with the reason, if the action fails. */
export function DialogButton(props: DialogButtonProps): VNode {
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
