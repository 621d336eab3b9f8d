"""A small net in each tool's format."""

PNPRO = """<?xml version="1.0" encoding="UTF-8"?>
<project name="p"><gspn name="n"><nodes>
  <place name="idle" marking="N"/><place name="busy"/><place name="done"/>
  <transition name="start" type="EXP" delay="lambda"/>
  <transition name="serve" type="EXP" delay="Min[#busy, 2] * mu" nservers="1" guard="!(#done &gt; 5) &amp;&amp; True"/>
  <transition name="reset" type="IMM" priority="2"/>
  <constant name="mu" value="2 * lambda"/><constant name="lambda" value="1.5e0"/><template name="N" type="INTEGER"/>
  <text-box name="note">anything</text-box>
</nodes><edges>
  <arc tail="idle" head="start" kind="INPUT"/><arc tail="start" head="busy" type="OUTPUT"/>
  <arc tail="busy" head="start" kind="INHIBITOR" mult="N - 1"/>
  <arc tail="busy" head="serve" kind="INPUT"/><arc tail="serve" head="done" kind="OUTPUT"/>
  <arc tail="done" head="reset" kind="INPUT" mult="2"/><arc tail="reset" head="idle" kind="OUTPUT" mult="2"/>
</edges></gspn></project>"""


PNML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml><net id="n"><token id="Default"/><definition name="mu" expression="3" type="real"/>
  <place id="P0"><name><value>idle</value></name><initialMarking><value>Default,4</value></initialMarking></place>
  <place id="P1"><name><value>busy</value></name><capacity><value>3</value></capacity></place>
  <place id="P2"><name><value>terminé</value></name><capacity><value>0</value></capacity></place>
  <transition id="T0"><name><value>start (a)</value></name><rate><value>1.5</value></rate>
    <timed><value>true</value></timed>
    <infiniteServer><value>true</value></infiniteServer></transition>
  <transition id="T1"><rate><value>min(#(P1), 2) * mu</value></rate><timed><value>true</value></timed></transition>
  <transition id="T2"><rate><value>7</value></rate><timed><value>false</value></timed></transition>
  <arc source="P0" target="T0"/>
  <arc source="T0" target="P1"><inscription><value>Default,1,Red,0</value></inscription></arc>
  <arc source="P1" target="T1"><type value="normal"/></arc><arc source="T1" target="P2"/>
  <arc source="P2" target="T2"><inscription><value>2</value></inscription></arc>
  <arc source="T2" target="P0"><inscription><value>Default,2</value></inscription></arc>
  <arc source="P0" target="T2"><inscription><value>9</value></inscription><type value="inhibition"/></arc>
</net></pnml>"""
