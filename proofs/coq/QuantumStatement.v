(** What is proved of a Bell game's quantum value. It rests on GameStatement.v and ComplexStatement.v. *)

From Coq Require Import Reals List.
From Certpm Require Import ComplexStatement GameStatement.
Import ListNotations.
Open Scope R_scope.

(** [0; 1; ...; n - 1] *)
Notation below n := (seq 0 n).

(** ⟨v|M|v⟩, where v and M are given by their entries in a basis. *)
Definition mean {I} (basis : list I) (M : I -> I -> C) (v : I -> C) : C :=
  Σ i ∈ basis, Σ j ∈ basis, conjugate (v i) * M i j * v j.

(** * One party *)

Definition operator := nat -> nat -> C.

Definition delta : operator := fun i j => real (if i =? j then 1 else 0).

Definition positive_operator (d : nat) (E : operator) : Prop :=
  (forall i j, E j i = conjugate (E i j)) /\ (forall v, 0 <= re (mean (below d) E v)).

(** A general measurement (a POVM) on C^d, with k outcomes: positive operators that sum to the identity. *)
Definition measurement (d k : nat) (E : nat -> operator) : Prop :=
  (forall a, (a < k)%nat -> positive_operator d (E a)) /\
  (forall i j, (i < d)%nat -> (j < d)%nat -> Σ a ∈ below k, E a i j = delta i j).

(** A party has a space of any finite dimension, and the operator [effect x a] for outcome a of input x. *)
Record device := Device { dimension : nat; effect : nat -> nat -> operator }.

Definition measures (outcome_counts : list nat) (D : device) : Prop :=
  forall x, (x < length outcome_counts)%nat -> measurement (dimension D) (nth x outcome_counts O) (effect D x).

(** * All parties *)

(** The tensor product of their spaces. The list [i; j; ...] stands for |i⟩|j⟩... *)
Fixpoint product_basis (devices : list device) : list (list nat) :=
  match devices with
  | [] => [[]]
  | D :: others => flat_map (fun i => map (cons i) (product_basis others)) (below (dimension D))
  end.

(** The entries of E(x, a) ⊗ F(y, b) ⊗ ..., for the outcomes [a; b; ...] and the inputs [x; y; ...]. *)
Fixpoint joint_effect (devices : list device) (outcomes inputs row column : list nat) : C :=
  match devices, outcomes, inputs, row, column with
  | D :: others, a :: outcomes, x :: inputs, i :: row, j :: column =>
      effect D x a i j * joint_effect others outcomes inputs row column
  | _, _, _, _, _ => real 1  (* the empty product, when no party is left *)
  end.

(** Each party measures its share of a unit vector ψ, and the probabilities are given by Born's rule. *)
Definition quantum_behaviour (s : scenario) (P : behaviour) : Prop :=
  exists (devices : list device) (ψ : list nat -> C),
    Forall2 measures s devices /\
    Σ i ∈ product_basis devices, conjugate (ψ i) * ψ i = real 1 /\
    forall outcomes inputs,
      P outcomes inputs = re (mean (product_basis devices) (joint_effect devices outcomes inputs) ψ).
