<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <!-- By content alone: other programs use the extension .ckpt too. -->
  <mime-type type="application/x-buddhabrot-checkpoint">
    <comment>Buddhabrot checkpoint</comment>
    <icon name="buddhabrot"/>
    <magic priority="80">
      <match type="string" offset="0" value="\211BBCKPT\n"/>
    </magic>
  </mime-type>
</mime-info>
