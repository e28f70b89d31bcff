(** Classical behaviours, and tables. With GameStatement.v, this is all that a classical theorem uses. *)

From Coq Require Import Reals List.
From Certpm Require Import GameStatement.
Import ListNotations.

(** * Strategies

    Party 0 sends the others a message, a function of its input. With one level, the message says nothing.
    [answer S party m x] is that party's outcome for its input x, if the message is m. *)

Record strategy := { message : nat -> nat; answer : nat -> nat -> nat -> nat }.

Definition fits (s : scenario) (levels : nat) (S : strategy) : Prop :=
  (forall x, message S x < levels)%nat /\
  (forall party m x, party < party_count s -> x < input_count s party ->
     answer S party m x < outcome_count s party x)%nat.

(** On the inputs x, every party gives its outcome in a. *)
Definition gives (s : scenario) (S : strategy) (a x : list nat) : bool :=
  let m := message S (nth 0 x O) in
  forallb (fun party => answer S party m (nth party x O) =? nth party a O) (seq 0 (party_count s)).

(** Shared randomness picks a strategy. There are finitely many that differ, so a finite mixture is general. *)
Definition classical (s : scenario) (levels : nat) (P : behaviour) : Prop :=
  exists mixture : list (R * strategy),
    (forall weight S, In (weight, S) mixture -> 0 <= weight /\ fits s levels S) /\
    add_up (map fst mixture) = 1 /\
    forall a x, P a x = add_up (map (fun '(weight, T) => if gives s T a x then weight else 0) mixture).

(** * Tables

    [Entry n [a; b] [x; y]] says that P(a, b | x, y) is n, over the table's denominator. *)

Record entry := Entry { numerator : Z; entry_outcomes : list nat; entry_inputs : list nat }.
Record probabilities := Table { table_denominator : Z; table_entries : list entry }.

Definition within (distance : R) (T : probabilities) (P : behaviour) : Prop :=
  forall n a x, In (Entry n a x) (table_entries T) -> Rabs (P a x - IZR n / IZR (table_denominator T)) <= distance.

Definition some_within (allowed : behaviour -> Prop) (T : probabilities) (distance : R) : Prop :=
  exists P, allowed P /\ within distance T P.

Definition none_within (allowed : behaviour -> Prop) (T : probabilities) (distance : R) : Prop :=
  forall P, allowed P -> ~ within distance T P.
