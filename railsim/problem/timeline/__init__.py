"""The timeline: a plan in a form that compiled code can edit, retime and undo at the cost of what it touches.

Terms, in the order that the modules need them:

key      An event's time shifted left, plus a tick that orders events within the second. Whatever must come first has
         the smaller key, so no order in a timeline can deadlock.
node     An event on the timeline, joined to its unit's events `before` and `after`. It also stands for its step in
         the *list* of its resource, which is sorted by key. Each hold has a node too.
trip     What the timeline knows of one train: where it starts and ends, its links, and its cost.
stub     The step in which a train stands when the rest of it is taken out. The event that ends a stub is *loose*: it
         only marks when the step is over, and takes no resource.
slot     A place between other trains in which a step could use its resource, or all of its holds.
label    One way to reach one event in one slot. A train's *path* is found by extending labels, event by event.
push     A path may take a slot that is too short. Retiming then makes the trains behind it later.
squeeze  A search that shrinks gaps and its own durations, to find orders for which there is no room yet.

`records` has the tables, and `loading` fills them. `edits` and `lists` change them, `trips` takes a train out, `slots`,
`labels` and `path` put it back, `retime` mends the times, and `builder` makes whole plans.
"""
